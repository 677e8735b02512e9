"""Negative controls and scores: what a scan is held against when it claims an FDR."""

from collections.abc import Collection
from dataclasses import replace
from typing import TypeVar

import numpy as np
import polars as pl
from scipy import special

from ..data.containers import Genotypes, Phenotypes
from ..data.matching import chromosome_key, chromosome_keys
from ..mapping.fdr import null_share, q_values
from ..simulation.cohorts import VARIANTS_PER_LOCUS, SimulatedCohort
from ..support.errors import InputError

Table = TypeVar("Table", bound=Phenotypes)

FDR = 0.05
_ATTEMPTS = 200


def moved(
    table: Table, genotypes: Genotypes, share: float, seed: int, *, distance: int = 5_000_000
) -> tuple[Table, list[str]]:
    """Give a share of the genes the start of a far-away gene, and name those that moved.

    A moved gene keeps its people, so whatever confounds it is still there. It loses its cis-eQTLs.
    It goes to another chromosome if one is genotyped, and else at least ``distance`` away.
    """
    if table.positions is None:
        raise InputError("The expression table holds no gene positions.")
    rng, places = np.random.default_rng(seed), table.positions
    keys, tss = chromosome_keys(places["chrom"]).to_numpy(), places["tss"].to_numpy()
    reach = genotypes.variants.group_by("chrom").agg(low=pl.min("pos"), high=pl.max("pos"))
    typed = np.zeros(len(keys), dtype=bool)
    for chrom, low, high in reach.rows():
        typed |= (keys == chromosome_key(chrom)) & (tss >= low) & (tss <= high)
    hosts = np.flatnonzero(typed)
    several = len(set(keys[hosts])) > 1
    source = np.arange(len(keys))
    for row in rng.permutation(hosts)[: round(share * len(hosts))]:
        offered = rng.choice(hosts, _ATTEMPTS)
        far = keys[offered] != keys[row] if several else np.abs(tss[offered] - tss[row]) >= distance
        source[row] = offered[far.argmax()] if far.any() else row
    positions = places[source].with_columns(gene=places["gene"])
    return replace(table, positions=positions), places["gene"].filter(
        source != np.arange(len(keys))
    ).to_list()


def score_calls(genes: pl.DataFrame, null: Collection[str]) -> dict[str, float]:
    """Of a table with ``phenotype_id``, ``pval_perm`` and ``qval``, given the null genes."""
    is_null, called = pl.col("phenotype_id").is_in(list(null)), pl.col("qval") <= FDR
    scores = genes.drop_nulls("qval").select(
        null_genes=is_null.sum(),
        null_p_under_5=(is_null & (pl.col("pval_perm") <= 0.05)).sum(),
        calls=called.sum(),
        false_calls=(is_null & called).sum(),
    )
    return scores.row(0, named=True)


def told_the_covariance(cohort: SimulatedCohort, seed: int, draws: int = 2000) -> pl.DataFrame:
    """The best variant's test by generalised least squares, with the true covariance.

    Its null distribution is simulated, and its q-values are Storey's.
    """
    whiten = np.linalg.inv(np.linalg.cholesky(cohort.covariance))
    ones = whiten.sum(axis=1) / np.linalg.norm(whiten.sum(axis=1))
    x, y = cohort.genotypes.dosage.T @ whiten.T, cohort.phenotypes.values @ whiten.T
    x -= np.outer(x @ ones, ones)
    x /= np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 1e-9)
    noise, p = np.random.default_rng(seed).normal(size=(len(ones), draws)), []
    for locus, values in zip(x.reshape(len(y), VARIANTS_PER_LOCUS, -1), y, strict=True):
        best = np.abs(locus @ values).max()
        beyond = (np.abs(locus @ noise).max(axis=0) >= best).sum()
        bonferroni = 2 * VARIANTS_PER_LOCUS * special.ndtr(-best)
        p.append(min((1 + beyond) / (1 + draws), bonferroni))
    q = q_values(np.array(p), null_share(np.array(p)))
    return pl.DataFrame({"phenotype_id": cohort.phenotypes.genes, "pval_perm": p, "qval": q})
