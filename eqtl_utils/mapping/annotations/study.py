"""From a study's samples of variants to the weights that its genes get, and the record of them."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse, special

from ...finemap.prior import LocusPrior
from ...study.covariance import dof_of
from ...study.preparation import PreparedStudy, warned
from ...study.settings import Settings
from ...support.errors import examples
from ...support.tsv import write_tsv
from ..evidence import log_bayes_factors
from ..genes import Gene
from ..prior import FEWEST_CLEAR_GENES, StudyPrior, default_prior, roughness_penalty
from ..schemas import ENRICHMENTS
from .features import OF_THE_GENE
from .learning import FOLDS, learn
from .likelihood import Likelihood
from .sample import record_type

_STRETCHES = 4 * FOLDS
# Categories that cover this much of the variants divide the genome, so one must be the baseline.
_EXHAUSTIVE = 0.95
_ROWS_AT_ONCE = 2**16


@dataclass(frozen=True, eq=False)
class AnnotationWeights:
    """For each fold, a prior by distance and the log enrichments. ``folds`` is by a gene's row."""

    priors: list[StudyPrior]
    log_enrichments: np.ndarray
    folds: np.ndarray

    def for_gene(self, gene: Gene, features: np.ndarray) -> LocusPrior:
        fold = self.folds[gene.facts["row"]]
        return self.priors[fold].for_gene(gene.distance, features @ self.log_enrichments[fold])


@dataclass(frozen=True, eq=False)
class Annotated:
    """``weights`` is None if distance alone is to be used."""

    weights: AnnotationWeights | None = None
    record: dict[str, Any] | None = None
    concerns: list[str] = field(default_factory=list)


def learn_from_study(
    study: PreparedStudy, tallies: pl.DataFrame, prior: StudyPrior, settings: Settings, out: Path
) -> Annotated:
    """Learn from the regular genes' ``tallies``, and write ``enrichments.tsv`` in ``out``."""
    if not (annotations := study.inputs.annotations):
        return Annotated()
    names = annotations.names + OF_THE_GENE
    records = np.frombuffer(b"".join(tallies["sample"]), record_type(len(names)))
    features = sparse.vstack(
        [
            sparse.csr_array(np.unpackbits(part, axis=1, count=len(names)))
            for part in np.array_split(records["features"], len(records) // _ROWS_AT_ONCE + 1)
        ]
    )
    weights = records["weight"].astype(float)
    table = pl.DataFrame(
        {
            "annotation": names,
            "file": annotations.files + ["gene models"] * len(OF_THE_GENE),
            "share_of_variants": weights @ features / max(weights.sum(), 1),
        }
    )
    table = table.with_columns(reference=_references(annotations.files, features, weights))
    share = pl.col("share_of_variants")
    table = table.with_columns(fitted=share.is_between(1e-12, 1 - 1e-9) & ~pl.col("reference"))
    concerns = _concerns(table[: len(annotations.names)], prior)
    found, record = None, {"used": False, "held_out_gain": None, "held_out_gain_se": None}
    table = table.with_columns(**dict.fromkeys(["enrichment", "lower", "upper", "applied"], None))
    if prior.learned and table["fitted"].any():
        found, table, record = _fit(study, tallies, records, features, table, prior, settings)
    listed = table.filter((share > 0) | (pl.int_range(pl.len()) < len(annotations.names)))
    write_tsv(listed.select(ENRICHMENTS.names()).cast(ENRICHMENTS), out / "enrichments.tsv")
    return Annotated(found, record | {"folds": FOLDS}, warned(concerns))


def _fit(
    study: PreparedStudy,
    tallies: pl.DataFrame,
    records: np.ndarray,
    features: sparse.csr_array,
    table: pl.DataFrame,
    prior: StudyPrior,
    settings: Settings,
) -> tuple[AnnotationWeights | None, pl.DataFrame, dict[str, Any]]:
    use_distance, fitted = settings.distance_prior == "learn", table["fitted"].to_numpy()
    default = default_prior(prior.scales, settings.window, use_distance).log_weights
    # Bins x coefficients. Without distance, the log weights of the bins cannot move.
    moves = np.eye(len(default))[:, : len(default) * use_distance]
    knots, dof = _interpolation(prior, records["distance"]), dof_of(study.basis)
    starts = np.r_[0, tallies["sample"].bin.size().to_numpy().cumsum() // records.itemsize]
    log_factors = special.logsumexp(
        log_bayes_factors(records["correlation"].astype(float), dof, prior.scales),
        b=prior.scale_weights[:, None],
        axis=0,
    )
    top = np.maximum.reduceat(log_factors, starts := starts.astype(np.int64)[:-1])
    starts = np.r_[starts, len(records)]
    likelihood = Likelihood(
        sparse.hstack([knots[:, : moves.shape[1]], features[:, fitted]], "csr", float),
        np.log(records["weight"]) + knots @ default,
        starts,
        np.exp(log_factors - top.repeat(np.diff(starts))),
        top,
        prior.share,
    )
    shift = prior.log_weights - default
    # The level of the curve makes no difference, and is held near 0.
    smoothness = moves.T @ (roughness_penalty(len(default)) + 1 / len(default)) @ moves
    # The members of a group share their eQTLs, so together they count once.
    counts = tallies.select(1 / pl.len().over("unit")).to_series().to_numpy()
    stretches = _stretches(study)
    start = np.r_[(shift - shift.mean()) @ moves, np.zeros(fitted.sum())]
    learned = learn(likelihood, start, smoothness, counts, stretches[tallies["row"].to_numpy()])

    logs = np.zeros((2 + FOLDS, len(fitted)))
    every = np.vstack([learned.estimates, learned.errors, learned.by_fold])
    logs[:, fitted] = every[:, moves.shape[1] :]
    (estimate, error), by_fold, used = logs[:2], logs[2:], learned.gain > learned.gain_error
    folds = {
        "enrichment": estimate,
        "lower": estimate - 1.96 * error,
        "upper": estimate + 1.96 * error,
    }
    folds["applied"] = by_fold.mean(axis=0) * used
    known = pl.col("fitted") | pl.col("reference")
    table = table.with_columns(pl.when(known).then(np.exp(v)).alias(n) for n, v in folds.items())
    curves = default + learned.by_fold[:, : moves.shape[1]] @ moves.T
    priors = [replace(prior, log_weights=curve) for curve in curves]
    record = {"used": used, "held_out_gain": learned.gain, "held_out_gain_se": learned.gain_error}
    return AnnotationWeights(priors, by_fold, stretches % FOLDS) if used else None, table, record


def _interpolation(prior: StudyPrior, distance: np.ndarray) -> sparse.csr_array:
    """Variants x bins: the two weights that give a variant's place on the curve of distance."""
    place, last = prior.knots(distance), len(prior.distances) - 1
    below = place.astype(np.int64)
    bins = np.c_[below, np.minimum(below + 1, last)].ravel()
    weights = np.c_[1 - (place - below), place - below].ravel()
    starts = np.arange(0, len(bins) + 1, 2)
    return sparse.csr_array((weights, bins, starts), shape=(len(place), last + 1))


def _stretches(study: PreparedStudy) -> np.ndarray:
    """By a gene's row: runs of equally many neighbours. Genes that start together stay together."""
    ordered = pl.concat(block["row", "chromosome", "anchor"] for block in study.blocks)
    place = ordered.select(pl.struct("chromosome", "anchor").rle_id()).to_series().to_numpy()
    count = int(place[-1]) + 1
    stretches = np.zeros(study.genes.height, dtype=np.int64)
    stretches[ordered["row"]] = place.astype(np.int64) * min(_STRETCHES, count) // count
    return stretches


def _references(files: list[str], features: sparse.csr_array, weights: np.ndarray) -> np.ndarray:
    """In each file whose categories divide the genome, the commonest."""
    chosen, shares = np.zeros(features.shape[1], dtype=bool), weights @ features
    for file in set(files):
        own = np.flatnonzero(np.array(files) == file)
        once = weights @ (features[:, own].sum(axis=1) == 1)
        chosen[own[shares[own].argmax()]] = len(own) > 1 and once > _EXHAUSTIVE * weights.sum()
    return chosen


def _concerns(categories: pl.DataFrame, prior: StudyPrior) -> list[str]:
    if not prior.learned:
        return [
            f"The annotations were not used: learning their weights takes {FEWEST_CLEAR_GENES} "
            f"genes with a clear eQTL, and there are {prior.n_clear}. Map more of the genome."
        ]
    missed = categories.filter(pl.col("share_of_variants").sum().over("file") == 0)["file"]
    if missed.is_empty():
        return []
    return [
        f"No tested variant lies in the annotations of {examples(missed.unique().sort())}. "
        "Check that they have the genotypes' genome build and chromosome names."
    ]
