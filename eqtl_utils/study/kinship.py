"""Which kinship a scan uses: a file's, the other chromosomes', or the best to be had."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import stats

from ..support.limits import check_memory
from .covariance import dof_of, projected
from .markers import Markers
from .relatives import Relatives
from .store import GenotypeStore

_MARKERS = 50_000
_FEWEST_ELSEWHERE = 200
# A kinship is noisy if the variance of an entry, times the number of people, is over this.
_NOISY = 0.05
# Standard errors by which two halves of the genome must agree to show that people are related.
_AGREEMENT = 8
_BINS, _EM_STEPS = 200, 300
_BETTER = "Give genome-wide genotypes without --region, or --kinship FILE."


@dataclass(frozen=True, eq=False)
class KinshipPlan:
    """What each chromosome's kinship is made from.

    Attributes:
        matrix: samples x samples.
        leave_out: whether a gene's own chromosome is to be taken off it.
        noise: where its entries are too noisy to use as they are, their variance over the trace.
    """

    source: str
    description: str
    matrix: np.ndarray | None = None
    leave_out: bool = False
    noise: float = 0.0


NO_KINSHIP = KinshipPlan("none", "People are taken to be unrelated.")


def refuse_oversized(n_samples: int, option: str) -> None:
    check_memory(
        48.0 * n_samples**2, f"{option} in {n_samples:,} samples", f"Give {option} none, and PCs."
    )


def given_kinship(matrix: np.ndarray) -> KinshipPlan:
    return KinshipPlan("file", "A linear mixed model, with the kinship given.", matrix)


def learn_kinship(
    store: GenotypeStore, tested: list[str], relatives: Relatives | None, basis: np.ndarray
) -> KinshipPlan:
    """``tested`` names the chromosomes that have genes to test."""
    markers = Markers.thinned(store, _MARKERS)
    elsewhere = min(len(markers.where(pl.col("chromosome") != name)) for name in tested)
    seen = relatives is not None and len(relatives.pairs) > 0
    noise = _noise_among_relatives(markers, basis, seen)
    if elsewhere >= _FEWEST_ELSEWHERE:
        said = "A linear mixed model, with kinship learned from the other chromosomes."
        said += " Few variants make it noisy, so its entries were shrunk." * bool(noise)
        return KinshipPlan("other chromosomes", said, markers.similarity(), True, noise)
    lack = "The genotypes cannot give a kinship, as too few variants lie on other chromosomes."
    if relatives is not None and seen and relatives.close_only:
        donors = relatives.families()
        said = f"{lack} A linear mixed model allows only for samples with the same genotypes."
        return KinshipPlan("duplicates", f"{said} {_BETTER}", (donors[:, None] == donors) * 1.0)
    if seen or noise:
        said = f"{lack} As there are relatives, a rough one comes from the gene's own. {_BETTER}"
        return KinshipPlan("same chromosome", said, markers.similarity(), False, noise)
    said = f"{lack} People are taken to be unrelated, as nothing shows otherwise."
    return KinshipPlan("none", f"{said} If they are not, {_BETTER[0].lower()}{_BETTER[1:]}")


def own_part(store: GenotypeStore, chromosome: str) -> np.ndarray:
    """What one chromosome added to a learned matrix."""
    return Markers.thinned(store, _MARKERS).where(pl.col("chromosome") == chromosome).similarity()


def shrunk(matrix: np.ndarray, noise: float, basis: np.ndarray) -> np.ndarray:
    """Each entry's posterior mean, under a prior that is fitted to them all (empirical Bayes).

    Noise in a kinship lowers the heritability that is fitted, and relatives are undercorrected.
    """
    sd, cleared = np.sqrt(noise * np.trace(matrix)), projected(matrix, basis)
    counts, edges = np.histogram(cleared[np.triu_indices(len(matrix), 1)], _BINS)
    centres = (edges[1:] + edges[:-1]) / 2
    joint = np.exp(-(((centres[:, None] - centres) / sd) ** 2) / 2)
    prior = np.ones(_BINS)
    for _ in range(_EM_STEPS):
        prior *= (counts / np.maximum(joint @ prior, 1e-300)) @ joint
    means = np.where(
        joint @ prior > 1e-200,
        joint @ (prior * centres) / np.maximum(joint @ prior, 1e-200),
        centres,
    )
    result = np.interp(cleared, centres, means)
    np.fill_diagonal(result, np.trace(cleared) / len(matrix))
    return result


def _noise_among_relatives(markers: Markers, basis: np.ndarray, seen: bool) -> float:
    """From how two halves of the genome disagree. 0 if that is slight, or if no one is related."""
    if not (halves := markers.halves()):
        return 0.0
    upper, traces, entries = np.triu_indices(len(basis), 1), [], []
    itself = (np.eye(len(basis)) - basis @ basis.T)[upper] / dof_of(basis)
    for half in halves:
        similarity = half.similarity()
        cleared = projected(similarity, basis)
        traces.append(max(np.trace(similarity), 1e-9))
        # Less what clearing the covariates does to strangers, on which the halves would agree.
        entries.append((cleared[upper] - np.trace(cleared) * itself) / traces[-1])
    first, second = entries
    agreed = first @ second * np.sqrt(len(first)) > _AGREEMENT * np.linalg.norm(
        first
    ) * np.linalg.norm(second)
    noise = stats.median_abs_deviation(first - second, scale="normal") ** 2 / sum(
        1 / t for t in traces
    )
    noisy = len(basis) ** 3 * noise / sum(traces) > _NOISY
    return float(noise) if noisy and (seen or agreed) else 0.0
