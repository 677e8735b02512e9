"""``report.html``: one file that tells how a scan went, and opens with no network."""

from collections import Counter
from typing import Any

import polars as pl
from altair.utils.schemapi import debug_mode

from ..charts import mapping as charts
from ..charts.annotations import enrichment_intervals
from ..charts.overview import genome_overview, qq_plot
from ..mapping.flags import MEANINGS
from ..mapping.results import MapResults
from ..mapping.summary import describe_advice, describe_results, slope_unit
from ..support.files import write_text
from . import scan_tables as tables
from .gene_figure import GeneFigure, neg_log10_p
from .gene_summary import describe_gene, flags_of
from .packing import pack_sets, pack_table
from .scan_methods import scan_methods
from .standalone import Figure, figure_of, render
from .study_sections import study_sections
from .words import FDR, gene_title, residual_dof

MOST_BYTES = 9_800_000
_GENE_BYTES, _OTHER_TABLE_BYTES = 3_000_000, 1_200_000
_TOP_GENES, _TOP_INTERACTIONS, _POINTS_A_PANEL = 10, 3, 700
_MOST_ENRICHMENTS, _MOST_FLAGGED = 60, 30


@debug_mode(False)  # checking each piece of each chart is most of a report's cost
def write_report(results: MapResults) -> None:
    run, genes = results.run, tables.strongest_first(results.genes)
    listed = pack_table(tables.gene_table(results, genes), _GENE_BYTES)
    parts = {
        "run": run,
        "headlines": describe_results(results) | describe_advice(run),
        "overview": _overview(results),
        "genes": listed,
        "slope_unit": slope_unit(run),
        "slope_heading": tables.slope_heading(results),
        "flags": _flags(genes),
        "meanings": MEANINGS,
        "groups": _groups(results),
        "interactions": _interactions(results, genes),
        "enrichments": _enrichments(results),
        "top_genes": _gene_sections(results, genes, genes.drop_nulls("qval")[:_TOP_GENES]),
        "calibration": _calibration(results),
        "study": study_sections(run, results.detail("samples")),
        "methods": scan_methods(results),
    }
    # The members of the sets take whatever room is left.
    names = genes["phenotype_id"][: listed.n_rows]
    bare = render("report.html", sets=pack_sets(results.credible_sets.clear(), names, 0), **parts)
    sets = pack_sets(results.credible_sets, names, MOST_BYTES - len(bare.encode()))
    write_text(results.folder / "report.html", render("report.html", sets=sets, **parts))


def _overview(results: MapResults) -> list[Figure]:
    grouped = results.groups is not None
    units = (results.genes if results.groups is None else results.groups).drop_nulls("qval")
    if units.is_empty():
        return []
    tests = units["pval_nominal", "slope", "slope_se"]
    points = units.select(
        "chrom",
        "pos",
        name=pl.coalesce("gene_name", "group_id" if grouped else "phenotype_id"),
        strength=neg_log10_p(tests, residual_dof(results.run)),
        called=pl.col("qval") <= FDR,
    )
    noun = "group" if grouped else "gene"
    return [
        figure_of(
            genome_overview(points, results.run["genotypes"].get("build")),
            f"Each {noun} at its lead variant, on a square-root scale: blue if it has an eQTL at "
            "5% FDR, and otherwise grey. In a large study, points that overlap are thinned.",
        ),
        figure_of(
            qq_plot(units["pval_perm"].to_numpy()),
            f"A QQ plot of the {noun}s' p-values. With no eQTLs they would keep to the grey 95% "
            "band. Triangles lie beyond the top. A step is where the permutations run out.",
        ),
        figure_of(
            charts.p_value_calibration(results.detail("p_values")),
            "The p-values of all pairs of a gene and a variant. Permuted, they should follow the "
            "dashed line. The far left is noisy: each gene is permuted once here, and one lucky "
            "group of variants in LD can lift it.",
        ),
    ]


def _flags(genes: pl.DataFrame) -> list[dict[str, Any]]:
    """Each flag that an eGene has, with its meaning and its strongest genes."""
    numbered = genes.with_row_index().filter(pl.col("qval") <= FDR).drop_nulls("flags")
    flagged = numbered.select("index", "phenotype_id", "gene_name", "flags").to_dicts()
    counts = Counter(flag for gene in flagged for flag in flags_of(gene))
    return [
        {
            "name": flag,
            "meaning": MEANINGS.get(flag, ""),
            "count": count,
            "genes": [gene for gene in flagged if flag in flags_of(gene)][:_MOST_FLAGGED],
        }
        for flag, count in counts.most_common()
    ]


def _groups(results: MapResults) -> Any:
    if results.groups is None:
        return None
    return pack_table(tables.group_table(results, results.groups), _OTHER_TABLE_BYTES)


def _interactions(results: MapResults, genes: pl.DataFrame) -> dict[str, Any] | None:
    if "pval_gi" not in genes.columns:
        return None
    tested = genes.drop_nulls("pval_gi").sort("pval_gi", maintain_order=True)
    called = tested.filter(pl.col("qval_gi") <= FDR)
    caption = "A QQ plot of the genes' p-values for an interaction, with the 95% band for none."
    return {
        "n_tested": tested.height,
        "n_called": called.height,
        "figures": [figure_of(qq_plot(tested["pval_gi"].to_numpy()), caption)]
        if tested.height
        else [],
        "table": pack_table(tables.interaction_table(genes), _OTHER_TABLE_BYTES // 2),
        "top_genes": _gene_sections(results, genes, called[:_TOP_INTERACTIONS]),
    }


def _enrichments(results: MapResults) -> dict[str, Any] | None:
    if (every := results.enrichments) is None:
        return None
    known = every.drop_nulls("enrichment")
    z = pl.col("enrichment").log() / (pl.col("upper") / pl.col("lower")).log()
    clearest = known.sort(z.abs(), descending=True, maintain_order=True)[:_MOST_ENRICHMENTS]
    caption = "Each annotation's enrichment with its 95% interval, in red where that excludes 1."
    if clearest.height < known.height:
        caption += f" These are the {clearest.height} clearest of {known.height:,}."
    return {
        "figures": [figure_of(enrichment_intervals(clearest), caption)] if known.height else [],
        "table": pack_table(tables.enrichment_table(every), _OTHER_TABLE_BYTES // 4),
    }


def _calibration(results: MapResults) -> list[Figure]:
    prior = results.run["prior"]
    source = "learned from these genes" if prior["learned"] else "the default"
    by_distance = source if results.run["parameters"]["distance_prior"] == "learn" else "turned off"
    by_distance += ", made steeper or flatter to fit these genes" * prior.get("tilted", False)
    return [
        figure_of(
            charts.bayes_factor_calibration(results.genes, results.detail("shuffles")),
            "At any threshold, the permuted count over the observed one estimates the share of "
            "false discoveries. Pooled p-values come from these two curves.",
        ),
        figure_of(charts.distance_prior(prior), f"The prior over distance: {by_distance}."),
        figure_of(charts.effect_scale_prior(prior), f"The prior over effect sizes: {source}."),
    ]


def _gene_sections(
    results: MapResults, genes: pl.DataFrame, chosen: pl.DataFrame
) -> list[dict[str, Any]]:
    """``genes`` is the page's table, in whose order a gene's sets are looked up."""
    sections = []
    for gene in chosen.iter_rows(named=True):
        figure = GeneFigure(results, gene, most_points=_POINTS_A_PANEL)
        spec = figure.spec()
        sections.append(
            {
                "title": gene_title(gene),
                "row": genes["phenotype_id"].index_of(gene["phenotype_id"]),
                "n_sets": gene["n_sets"],
                "summary": " ".join(describe_gene(results, gene) + figure.notes()),
                "figure": figure_of(spec, spec["description"]),
            }
        )
    return sections
