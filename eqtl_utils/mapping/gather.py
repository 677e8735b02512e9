"""From the blocks' results to the study's tables."""

from typing import Any

import numpy as np
import polars as pl
from scipy import special

from ..data.matching import chromosome_keys
from ..study.preparation import PreparedStudy
from ..study.settings import Settings
from ..support.errors import examples
from ..support.files import read_parquet, write_parquet
from ..support.tsv import write_tsv
from .closing import closing_record, sample_quality
from .fdr import with_p_values, with_q_values
from .folder import WorkFolder
from .groups import group_table
from .interaction.calls import with_interaction_q_values
from .prior import StudyPrior
from .schemas import P_THRESHOLDS, gene_columns
from .swaps import MOST_EQTLS, check_swaps

TOP_GENES = 10
_CLEAR_EQTL = 0.01


def write_tables(
    study: PreparedStudy, work: WorkFolder, settings: Settings, prior: StudyPrior
) -> dict[str, Any]:
    """Write everything but ``run.json`` and the pairs, and return the study's record, updated."""
    files = [work.mapped(number) for number in range(len(study.blocks))]
    found = pl.concat(read_parquet(block.genes) for block in files)
    tested = with_p_values(_with_probabilities(found.drop_nulls("log10_bf"), prior))
    tested, share = with_q_values(tested, settings.fdr)
    if interaction := settings.interaction is not None:
        tested = with_interaction_q_values(tested, settings)
    found = pl.concat([tested, found.filter(pl.col("log10_bf").is_null())], how="diagonal")
    genes = (
        study.genes.join(found, "phenotype_id", "left", suffix="_mapped", maintain_order="left")
        .with_columns(
            pl.coalesce(f"{name}_mapped", name).alias(name) for name in ("status", "num_var")
        )
        .with_columns(hotspot=pl.col("hotspot") if study.stretches else pl.lit(None, pl.Boolean))
    )
    grouped, record = genes["group_id"].is_not_null().any(), {}
    write_tsv(genes.select(gene_columns(grouped, interaction).names()), work.results / "genes.tsv")
    if grouped:
        by_block = pl.concat(read_parquet(block.groups) for block in files)
        groups, record["null_share_of_groups"] = group_table(by_block, genes, settings.fdr)
        write_tsv(groups, work.results / "groups.tsv")
    sets = pl.concat(read_parquet(block.sets) for block in files)
    write_tsv(sets, work.results / "credible_sets.tsv")

    strongest = genes.drop_nulls("log10_bf").sort("log10_bf", "phenotype_id", descending=True)
    details = {
        "shuffles": tested.drop_nulls("shuffled").select("phenotype_id", log10_bf="shuffled"),
        "p_values": _p_value_shares(tested),
        "samples": sample_quality(study),
        "expression": _top_expression(work, strongest.head(TOP_GENES)),
        "blocks": tested.select("phenotype_id", "block"),
        "gene_models": _gene_models(study),
    }
    for name, table in details.items():
        write_parquet(table, work.results / "details" / f"{name}.parquet")
    clear = strongest.filter(pl.col("qval") <= _CLEAR_EQTL).head(MOST_EQTLS)
    swaps = check_swaps(
        *_at_leads(study, work, clear), study.basis, study.inputs.expression.samples
    )
    concerns = _shape_concerns(tested, study, settings)
    return closing_record(study, genes["status"], share, swaps, concerns) | record


def _with_probabilities(tested: pl.DataFrame, prior: StudyPrior) -> pl.DataFrame:
    # An irregular gene's Bayes factor can be far beyond what its own permutations support.
    supported = np.fmin(tested["log10_bf"].to_numpy(), -np.log10(tested["pval_perm"].to_numpy()))
    log_odds = special.logit(prior.share) + supported * np.log(10)
    return tested.with_columns(prob_eqtl=special.expit(log_odds))


def _gene_models(study: PreparedStudy) -> pl.DataFrame:
    """For a plot's gene track: those with a length, on the chromosomes that have variants."""
    models = study.inputs.gene_models.filter(pl.col("end") > pl.col("start"))
    return models.filter(chromosome_keys(models["chrom"]).is_in(study.store.chromosomes))


def _shape_concerns(tested: pl.DataFrame, study: PreparedStudy, settings: Settings) -> list[str]:
    wild = tested.filter("wild")["phenotype_id"].sort()
    if wild.is_empty():
        return []
    some = f"{len(wild):,} of {tested.height:,} tested genes"
    if study.inputs.depth is None and not settings.rank_normalize:
        return [
            f"The values of {some} are skewed or have outliers: {examples(wild)}. Their q-values "
            "allow for that, but their nominal p-values and credible sets do not. Add "
            "--rank-normalize."
        ]
    if not settings.min_expressed:
        return [
            f"Most samples have the same value, such as no reads, in {some}: {examples(wild)}. "
            "Their q-values allow for that, but their nominal p-values and credible sets do not. "
            "Add --auto, or --min-expressed 0.2, to leave such genes out."
        ]
    return []


def _p_value_shares(tested: pl.DataFrame) -> pl.DataFrame:
    """The share of all pairs under each threshold: as observed, and in one permutation."""
    observed, shuffled = (
        np.sum(tested[name].to_list(), axis=0) / tested["num_var"].sum()
        for name in ("tail", "shuffled_tail")
    )
    return pl.DataFrame({"threshold": P_THRESHOLDS, "observed": observed, "shuffled": shuffled})


def _at_leads(
    study: PreparedStudy, work: WorkFolder, genes: pl.DataFrame
) -> tuple[np.ndarray, np.ndarray]:
    """Genes x samples: the expression that was tested, and the dosage of the lead variant."""
    expression, dosage = np.empty((2, genes.height, len(study.basis)))
    for block in genes["block"].unique():
        here = (genes["block"] == block).arg_true()
        expression[here] = np.load(work.mapped(block).expression)[genes["expression_row"][here]]
    numbered = genes.select("chromosome", "variant_id").with_row_index()
    for (chromosome,), leads in numbered.group_by("chromosome"):
        sites = study.store.variants(str(chromosome)).join(leads.lazy(), "variant_id").collect()
        dosage[sites["index"]] = study.store.dosage(sites)
    return expression, dosage


def _top_expression(work: WorkFolder, genes: pl.DataFrame) -> pl.DataFrame:
    parts = (read_parquet(work.mapped(block).by_genotype) for block in genes["block"].unique())
    people = pl.concat(parts).join(genes, ["phenotype_id", "variant_id"], "semi")
    return people.drop("context").sort(pl.all())
