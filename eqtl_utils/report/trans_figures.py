"""``eqtl plot`` for a trans scan: the map of all genes, or one gene's scan."""

import textwrap
from typing import Any

import numpy as np
import polars as pl
from altair.utils.schemapi import debug_mode

from ..charts import trans as charts
from ..charts.by_genotype import boxes_panel
from ..charts.genome_axis import GenomeAxis
from ..charts.inline import short
from ..charts.specs import Spec, as_chart
from ..data.matching import chromosome_key, chromosome_keys
from ..mapping.trans.results import TransResults
from ..support.paths import PathLike
from .gene_figure import neg_log10_p
from .saving import checked_target, save
from .words import FDR, counted, estimate, expression_unit, gene_title, is_haploid, probability

_LINE, _MOST_PAIRS = 105, 1500
_MAP = (
    "Each point is a gene over a variant that it is linked to: its best distant variant at 5% FDR, "
    "a hotspot's peak, or in grey its best nearby variant. A vertical band is a hotspot. Above "
    "are the counts of distant genes along the genome, on a square-root scale. Dashed lines are "
    "the thresholds from permutations, and numbers are the hotspots' ids."
)
_SCAN = (
    "The smallest p-value in each stretch of the genome, and the pairs that were kept. The "
    "triangle marks the gene, and grey stretches are too near it to count as trans. A gene with no "
    "eQTL passes the dashed line somewhere one time in 20. Below is its expression by genotype."
)


@debug_mode(False)  # checking each piece of a chart is most of its cost
def plot_trans(results: TransResults, gene: str | None = None, out: PathLike | None = None) -> Any:
    """See :meth:`TransResults.plot`."""
    target = None if out is None else checked_target(out)
    if gene is None:
        spec, heading = map_figure(results), "Trans-eQTLs across the genome"
        called = counted(results.egenes().height, "trans-eGene")
        said = f"{called} at 5% FDR, and {counted(results.hotspots.height, 'hotspot')}."
    else:
        row = results.genes.filter(phenotype_id=results.gene_id(gene)).row(0, named=True)
        spec, heading, said = gene_figure(results, row), gene_title(row), describe_gene(row)
    title = {"text": heading, "subtitle": textwrap.wrap(said, _LINE), "anchor": "start"}
    chart = as_chart(spec | {"title": title | {"offset": 12, "fontSize": 16}})
    if target:
        save(chart, target)
    return chart


def map_figure(results: TransResults) -> Spec:
    tested, segments = results.genes.drop_nulls("qval"), results.detail("segments")
    across = _variant_axis(segments)
    up = GenomeAxis.over(tested.select("chrom", pos="tss"), "Gene position")
    found, panels = results.run["hotspots"], []
    levels = zip(["n_genes", "n_strong"], found["link_p_values"], found["thresholds"], strict=True)
    for column, p, threshold in levels:
        counts, peaks = (t.rename({column: "count"}) for t in (segments, results.hotspots))
        title = f"Genes linked at p < {p:.1e}: a hotspot needs {threshold:,}"
        panels.append(charts.link_counts(counts, peaks, threshold, across, title))
    panels.append(charts.eqtl_map(_links(results, tested), across, up))
    resolve = {"scale": {"color": "independent"}}
    return {"vconcat": panels, "spacing": 8, "resolve": resolve, "description": _MAP}


def gene_figure(results: TransResults, gene: dict[str, Any]) -> Spec:
    name, run = gene["phenotype_id"], results.run
    profile = results.profile(name)
    home, bases = chromosome_key(gene["chrom"]), run["distance"]["bases"]
    own = chromosome_keys(profile["chrom"]) == home
    reach = 2**62 if bases is None else bases
    near = own & (profile["start"] <= gene["tss"] + reach) & (profile["end"] >= gene["tss"] - reach)
    stretches = profile.select(
        "chrom",
        pos=(pl.col("start") + pl.col("end")) // 2,
        strength=-pl.col("pval_nominal").clip(1e-300).log10(),
        local=near,
    )

    def as_tests(pairs: pl.DataFrame) -> pl.DataFrame:
        strength = neg_log10_p(pairs["pval_nominal", "slope", "slope_se"], run["dof"] - 1)
        return pairs.select(
            "variant_id", chrom="variant_chrom", pos="pos", strength=strength, local=False
        )

    lead = as_tests(results.genes.filter(phenotype_id=name))
    pairs = as_tests(results.pairs(name).sort("pval_nominal").head(_MOST_PAIRS))
    tests = pl.concat([stretches, pairs, lead], how="diagonal_relaxed")
    start = pl.DataFrame({"chrom": [gene["chrom"]], "pos": [gene["tss"]]}).head(int(own.any()))
    threshold = float(-np.log10(run["hotspots"]["link_p_values"][0]))
    scan = charts.gene_scan(tests, start, lead, threshold, _variant_axis(profile, start))
    people = results.expression(name)
    boxes = boxes_panel(
        people,
        gene["ref"],
        gene["alt"],
        title=gene["variant_id"],
        unit=expression_unit(run),
        haploid=is_haploid(run, gene["variant_chrom"]),
    )
    return {"vconcat": [scan, boxes | {"width": 200}], "description": _SCAN}


def describe_gene(gene: dict[str, Any]) -> str:
    verdict = "a trans-eQTL" if gene["qval"] <= FDR else "not a discovery"
    said = (
        f"The best distant variant is {short(gene['variant_id'])}, at "
        f"{short(gene['variant_chrom'], 24)}:{gene['pos']:,}, with "
        f"{probability('p', gene['pval_nominal'])} and {probability('q', gene['qval'])}: {verdict} "
        "at 5% FDR."
    )
    if gene["slope"] is not None:
        said += f" Its slope is {estimate(gene['slope'], gene['slope_se'])} per ALT allele."
    if gene["hotspot_id"]:
        said += f" The gene is linked to hotspot {gene['hotspot_id']}."
    if gene["flags"]:
        like = f" (from {short(gene['similar_gene'])})" if gene["similar_gene"] else ""
        said += f" Flagged: {gene['flags']}{like}."
    return said


def _variant_axis(segments: pl.DataFrame, *more: pl.DataFrame) -> GenomeAxis:
    ends = [segments.select("chrom", pos=end) for end in ("start", "end")]
    return GenomeAxis.over(pl.concat([*ends, *more]), "Variant position")


def _links(results: TransResults, tested: pl.DataFrame) -> pl.DataFrame:
    kind = pl.when(pl.col("flags").is_null()).then(pl.lit(charts.TRANS))
    leads = tested.filter(pl.col("qval") <= FDR).with_columns(
        kind=kind.otherwise(pl.lit(charts.FLAGGED))
    )
    peaks = results.hotspots.select("hotspot_id", "pos", variant_chrom="chrom")
    members = results.hotspot_genes.join(peaks, "hotspot_id", maintain_order="left")
    members = members.join(leads, ["phenotype_id", "variant_chrom"], "anti", maintain_order="left")
    cis = (
        results.detail("tested")
        .drop_nulls("cis_pos")
        .join(tested, "phenotype_id", maintain_order="left")
    )
    cis = cis.with_columns(variant_chrom="chrom", pos="cis_pos", kind=pl.lit(charts.CIS))
    name = pl.coalesce("gene_name", "phenotype_id").str.head(40).alias("name")
    parts = leads, members.with_columns(kind=pl.lit(charts.TRANS)), cis
    return pl.concat(p.select(name, "kind", "chrom", "tss", "variant_chrom", "pos") for p in parts)
