"""What a scan of real data is held against: the standard test, decoys and plain regressions."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ..data.containers import Counts
from ..expression.count_regression import regress_counts
from ..expression.transforms import rank_normalize
from ..mapping.fdr import null_share, q_values
from ..mapping.results import MapResults
from ..mapping.schemas import P_THRESHOLDS
from ..mapping.t_test import r_at
from .calling import FDR, regress
from .geuvadis import DECOY, Cohort, with_first_pcs

PERMUTATIONS = 1000
WINDOWS = 25_000, 50_000, 100_000, 250_000
EXPRESSION_PCS = 10, 20, 30, 50
_SHUFFLES_FOR_TAILS, _VARIANTS_FOR_TAILS = 20, 1000
_LOOSE_R2 = 0.2
# The table of credible sets is stored as text, with fewer digits than the pairs.
_ROUNDING = 1e-4


def standard_test(cohort: Cohort, seed: int, count: int = PERMUTATIONS) -> pl.DataFrame:
    """Each gene's best variant among the best of ``count`` permutations, with Storey's q-values.

    A row for each gene and ``window``: the cohort's own, and those of ``WINDOWS`` inside it.
    """
    windows = [*(size for size in WINDOWS if size < cohort.window), cohort.window]
    rng, rows = np.random.default_rng(seed), []
    basis = cohort.basis.astype(np.float32)
    for name in cohort.counts.genes:
        y, x, distance = cohort.gene(name)
        permuted = rng.permuted(np.tile(y.astype(np.float32), (count, 1)), axis=1)
        # The variants are clear of the covariates, so adjusting y changes only its length.
        length = np.sqrt(1 - ((permuted @ basis) ** 2).sum(axis=1))
        by_chance, observed = np.abs(x.astype(np.float32) @ permuted.T), np.abs(x @ y)
        for size in windows:
            if (near := np.abs(distance) <= size).any():
                beyond = (by_chance[near].max(axis=0) / length >= observed[near].max()).sum()
                rows.append((name, size, (1 + beyond) / (1 + count)))
    tests = pl.DataFrame(rows, ["phenotype_id", "window", "pval"], orient="row")
    return pl.concat(
        one.with_columns(qval=q_values(p := one["pval"].to_numpy(), null_share(p)))
        for one in tests.partition_by("window")
    )


def tuning_grid(cohort: Cohort, seed: int, count: int = PERMUTATIONS) -> pl.DataFrame:
    """:func:`standard_test` with each number of the published expression ``pcs``."""
    return pl.concat(
        standard_test(
            replace(cohort, covariates=with_first_pcs(cohort.covariates, pcs)), seed, count
        ).with_columns(pcs=pcs)
        for pcs in EXPRESSION_PCS
    )


def egenes_by_setting(grid: pl.DataFrame) -> pl.DataFrame:
    """From :func:`tuning_grid`: the ``genes`` found with each ``window`` and number of ``pcs``."""
    counts = grid.group_by("window", "pcs").agg(genes=(pl.col("qval") <= FDR).sum())
    return counts.sort("window", "pcs")


def best_setting(grid: pl.DataFrame) -> pl.DataFrame:
    """The rows of :func:`tuning_grid` for the window and PCs that give the most eGenes."""
    window, pcs, _ = egenes_by_setting(grid).sort("genes", "window", "pcs").row(-1)
    return grid.filter(window=window, pcs=pcs)


def comparison(grid: pl.DataFrame, learned: MapResults, auto: MapResults) -> pl.DataFrame:
    """The ``genes`` that each ``approach`` finds: the standard test, plain and tuned, and ours."""
    counts = {(window, pcs): genes for window, pcs, genes in egenes_by_setting(grid).rows()}
    plain, best = max(counts), best_setting(grid).select("window", "pcs").row(0)
    found = {
        f"Standard test: {plain[0] / 1000:,g} kb, {plain[1]} PCs": counts[plain],
        f"Standard test, tuned: {best[0] / 1000:,g} kb, {best[1]} PCs": counts[best],
        f"Bayesian scan: {plain[0] / 1000:,g} kb, {plain[1]} PCs": learned.egenes(FDR).height,
        "Bayesian scan with --auto": auto.egenes(FDR).height,
    }
    return pl.DataFrame({"approach": list(found), "genes": list(found.values())})


def describe_comparison(found: pl.DataFrame) -> str:
    """From :func:`comparison`, whichever way it came out.

    >>> print(describe_comparison(pl.DataFrame({"genes": [5, 9, 9, 7]})).replace(". ", ".\\n"))
    With its best window and number of PCs, the standard test finds 9 eGenes.
    Our scan finds 9 with the PCs that came with the data, and 7 with --auto.
    """
    _, standard, learned, auto = found["genes"]
    return (
        f"With its best window and number of PCs, the standard test finds {standard:,} eGenes. "
        f"Our scan finds {learned:,} with the PCs that came with the data, and {auto:,} with "
        "--auto."
    )


def permutation_scan(cohort: Cohort, seed: int, count: int = PERMUTATIONS) -> pl.DataFrame:
    """:func:`standard_test` in the cohort's own window, with Benjamini and Hochberg's q-values."""
    tests = standard_test(cohort, seed, count).filter(window=cohort.window).drop("window")
    return tests.with_columns(qval=q_values(tests["pval"].to_numpy()))


def discoveries(permuted: pl.DataFrame, flat: MapResults, learned: MapResults) -> pl.DataFrame:
    """The ``genes`` that each ``approach`` finds at 5% FDR."""
    found = {
        "Best variant, permuted": permuted.filter(pl.col("qval") <= FDR).height,
        "Bayes factor": flat.egenes(FDR).height,
        "Bayes factor with distance": learned.egenes(FDR).height,
    }
    return pl.DataFrame({"approach": list(found), "genes": list(found.values())})


def decoy_score(results: MapResults) -> dict[str, int]:
    """Of a scan with decoys: how many there were, the calls, and the calls that are decoys."""
    tested, called = results.genes.drop_nulls("qval"), results.egenes(FDR)
    return {
        "decoys": tested.filter(chrom=DECOY).height,
        "calls": called.height,
        "false_calls": called.filter(chrom=DECOY).height,
    }


def residual_tails(cohort: Cohort, counts: Counts, seed: int) -> pl.DataFrame:
    """The ``share`` of p-values under each ``threshold`` when the people are permuted.

    The negative binomial's ``residuals`` are tested both ``raw`` and ``ranked``. Permuted
    people have no eQTL anywhere, so every gene is tested against the same spread of variants.
    """
    rng, (n_samples, width) = np.random.default_rng(seed), cohort.basis.shape
    limits = r_at(P_THRESHOLDS, n_samples - width)
    columns, log_depth = cohort.basis * np.sqrt(n_samples), np.log(cohort.depth)
    beyond, n_tests = {"raw": np.zeros(len(limits)), "ranked": np.zeros(len(limits))}, 0
    step = slice(None, None, cohort.genotypes.variants.height // _VARIANTS_FOR_TAILS + 1)
    x = cohort.adjusted(cohort.genotypes.select(variants=step).standardized().T)
    for row in counts.select(samples=cohort.counts.samples).values:
        raw = regress_counts(row, columns, log_depth, "negbinom").residuals
        orders = rng.permuted(np.tile(np.arange(n_samples), (_SHUFFLES_FOR_TAILS, 1)), axis=1)
        n_tests += len(x) * len(orders)
        for kind, values in ("raw", raw), ("ranked", rank_normalize(raw)):
            sizes = np.sort(np.abs(cohort.adjusted(values[orders]) @ x.T), axis=None)
            beyond[kind] += len(sizes) - np.searchsorted(sizes, limits)
    return pl.concat(
        pl.DataFrame({"residuals": kind, "threshold": P_THRESHOLDS, "share": number / n_tests})
        for kind, number in beyond.items()
    )


def variance_explained(cohort: Cohort) -> pl.DataFrame:
    """Quartiles over genes of the share of variance that the first ``covariates`` explain."""
    centred = cohort.expression - cohort.expression.mean(axis=1, keepdims=True)
    shares = np.cumsum((centred @ cohort.basis) ** 2, axis=1) / (centred**2).sum(axis=1)[:, None]
    lower, median, upper = np.nanquantile(shares, [0.25, 0.5, 0.75], axis=0)
    quartiles = {"lower": lower, "median": median, "upper": upper}
    return pl.DataFrame({"covariates": np.arange(len(median))} | quartiles)


def at_lead(cohort: Cohort, gene: dict[str, Any]) -> pl.DataFrame:
    """From a row of ``genes``: each person's ``dosage`` at the lead, and ``expression``."""
    y = cohort.gene(gene["phenotype_id"])[0]
    dosage = cohort.genotypes.select(variants=[gene["variant_id"]]).dosage[:, 0]
    return pl.DataFrame({"dosage": dosage, "expression": y * np.sqrt(len(y))})


def clearest_pair(results: MapResults) -> str:
    """Of converged genes with two sets in low LD, the one whose weaker set is strongest on its own.

    Its lead variant and its most probable variant must be in a set: otherwise the sets leave out
    much of the signal. If there is no such gene, the strongest gene.
    """
    keys = ["phenotype_id", "variant_id"]
    variants = results.scan_pairs().select(*keys, "r2_lead", top_pip=pl.max("pip").over(keys[0]))
    members = results.credible_sets.lazy().join(variants, keys).collect()
    sets = members.group_by("phenotype_id", "cs_id").agg(
        pl.min("pval_nominal"),
        pl.max("r2_lead"),
        has_top=(pl.col("pip") >= pl.col("top_pip") - _ROUNDING).any(),
    )
    weaker = sets.group_by("phenotype_id").agg(
        pl.any("has_top"), p=pl.max("pval_nominal"), r2=pl.min("r2_lead")
    )
    genes = results.genes.drop_nulls("log10_bf").join(weaker, "phenotype_id", "left")
    pairs = genes.join(members, keys, "semi").filter(
        "converged", "has_top", pl.col("r2") < _LOOSE_R2, n_sets=2
    )
    pairs = pairs.sort("p", "phenotype_id")
    chosen = pairs if pairs.height else genes.sort("log10_bf", descending=True)
    return chosen["phenotype_id"][0]


def signals(cohort: Cohort, results: MapResults, gene: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each credible set's best variant, tested alone and with the others as covariates.

    Also gives each person's ``dosage`` there, and ``expression`` with all else regressed out. A
    gene with no set gets its lead variant.
    """
    pairs = results.pairs(gene).with_columns(size=pl.len().over("cs_id"))
    leads = pairs.drop_nulls("cs_id").sort("cs_id", -pl.col("pip"), "pos")
    leads = leads.unique("cs_id", keep="first", maintain_order=True)
    if leads.is_empty():
        leads = pairs.sort("pval_nominal").head(1).with_columns(size=0)
    chosen = cohort.genotypes.select(variants=leads["variant_id"].to_list())
    x, y = chosen.standardized(), cohort.expression[cohort.counts.genes.index(gene)]
    joint, people = [], []
    for k, name in enumerate(leads["variant_id"]):
        others = np.c_[cohort.basis[:, 1:], np.delete(x, k, axis=1)]
        joint.append(regress(y[None], x[:, [k]], others)[2].item())
        design = np.c_[np.ones(len(y)), others, x[:, k]]
        rest = y - design[:, :-1] @ np.linalg.lstsq(design, y, rcond=None)[0][:-1]
        people.append(
            pl.DataFrame({"variant_id": name, "dosage": chosen.dosage[:, k], "expression": rest})
        )
    with_first = x.T @ x[:, 0] / (len(x) - 1)
    return leads.with_columns(pval_joint=np.array(joint), r_first=with_first), pl.concat(people)


def conditional_p_values(cohort: Cohort, gene: str, given: list[str]) -> np.ndarray:
    """Of every variant in the gene's window, with the ``given`` variants as covariates."""
    y, x, _ = cohort.gene(gene)
    others = np.c_[cohort.basis[:, 1:], cohort.genotypes.select(variants=given).standardized()]
    return regress(y[None], x.T, others)[2][0]


def lead_p_values(
    cohort: Cohort, results: MapResults, gene: str, given: list[str]
) -> tuple[float, float]:
    """The lead variant's p-value alone, and with the ``given`` variants as covariates."""
    lead = results.genes.filter(phenotype_id=gene).row(0, named=True)
    x = cohort.genotypes.select(variants=[lead["variant_id"]]).standardized()
    others = np.c_[cohort.basis[:, 1:], cohort.genotypes.select(variants=given).standardized()]
    y = cohort.expression[cohort.counts.genes.index(gene)]
    return lead["pval_nominal"], regress(y[None], x, others)[2].item()
