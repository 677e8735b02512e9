"""Population structure that the covariates leave behind, told apart from LD.

Both give the genotypes strong principal components. But only ancestry is shared by distant parts of
the genome, and within one region only ancestry leaves too few heterozygotes (the Wahlund effect).
"""

import numpy as np
from scipy import linalg, stats

from ..data.containers import standardize
from .covariance import dof_of, projected, without
from .markers import NOT_AUTOSOMES, Markers

_MOST_AXES, _FEWEST_SAMPLES = 10, 20
_FALSE_ALARM = 1e-5
# An axis matters if it holds this share of the genotypes' variance, or inflates tests by this.
_LARGE_SHARE, _INFLATION = 0.01, 0.05
_EXTRA_DIRECTIONS, _POWER_STEPS = 10, 8


def find_ancestry(
    markers: Markers, basis: np.ndarray, unrelated: np.ndarray, panel: np.ndarray
) -> np.ndarray:
    """Samples x axes of ancestry that ``basis`` does not span. Usually there are none.

    Args:
        unrelated: the samples to judge by, since a family also shares its whole genome.
        panel: genes x samples of unit length, clear of ``basis``.
    """
    own_basis = linalg.orth(basis[unrelated])
    if len(unrelated) - own_basis.shape[1] < _FEWEST_SAMPLES:
        return basis[:, :0]
    genes = without(own_basis, panel[:, unrelated])
    genes /= np.maximum(np.linalg.norm(genes, axis=1, keepdims=True), 1e-9)
    if halves := markers.halves():
        first, second = (half.similarity() for half in halves)
        among = np.ix_(unrelated, unrelated)
        own_first, own_second = (
            projected(first[among], own_basis),
            projected(second[among], own_basis),
        )
        count = _shared_axes(own_first, own_second, genes, own_basis)
        if not count:
            return basis[:, :0]
        product = projected(first, basis) @ projected(second, basis)
        return _leading(product + product.T, count)
    if markers.table["chromosome"][0] in NOT_AUTOSOMES:
        return basis[:, :0]
    dosage = np.vstack(list(markers.dosages()))
    count = _axes_in_one_region(dosage[:, unrelated], genes, own_basis)
    return _leading(projected(markers.similarity(), basis), count) if count else basis[:, :0]


def _shared_axes(
    first: np.ndarray, second: np.ndarray, genes: np.ndarray, basis: np.ndarray
) -> int:
    """How many of one half's principal components the other half also varies along."""
    dof = dof_of(basis)
    axes = _leading(first, _MOST_AXES)
    variances, count = ((second @ axes) * axes).sum(axis=0), 0
    total, total_square = np.trace(second), (second**2).sum()
    for axis, variance in zip(axes.T, variances, strict=True):
        # Along a direction unrelated to it, the second half's variance is nearly gamma.
        mean = total / dof
        spread = max(2 * (total_square / dof - mean**2) / dof, 1e-12)
        if (
            not mean > 0
            or stats.gamma.sf(variance, mean**2 / spread, scale=spread / mean) > _FALSE_ALARM
        ):
            break
        excess = variance / mean - 1
        if excess / dof < _LARGE_SHARE and excess * _excess_share(genes, axis, dof) < _INFLATION:
            break
        count += 1
        total, total_square = total - variance, total_square - variance**2
    return count


def _axes_in_one_region(dosage: np.ndarray, genes: np.ndarray, basis: np.ndarray) -> int:
    """How many components must go before heterozygotes are as common as they should be.

    A component of one region could be an eQTL, so it counts only if genes at large follow it.
    """
    calls = np.where(np.isnan(dosage), np.nanmean(dosage, axis=1, keepdims=True), dosage.round())
    heterozygous = np.where(np.isnan(dosage), 0, calls == 1).sum(axis=0)
    for count in range(_MOST_AXES):
        dof = dof_of(basis)
        excess = (without(basis, calls) ** 2).sum(axis=0) * len(basis) / dof - heterozygous
        error = excess.std() / np.sqrt(len(excess))
        if excess.mean() <= max(4 * error, 0.1 * heterozygous.mean()) or not heterozygous.any():
            return count
        rest = without(basis, standardize(calls.T).T)
        similarity = rest.T @ rest
        axis = _leading(similarity, 1)[:, 0]
        by_chance = (1 + np.sqrt(dof / len(calls))) ** 2 * np.trace(similarity) / dof
        followed = stats.chi2.sf(dof * np.median((genes @ axis) ** 2), 1) < 0.1
        if axis @ similarity @ axis < 1.5 * by_chance or not followed:
            return count
        basis = np.c_[basis, axis]
    return _MOST_AXES


def _excess_share(genes: np.ndarray, axis: np.ndarray, dof: int) -> float:
    """Of a typical gene's variance along an axis, beyond what chance gives."""
    return float(np.mean((genes @ axis) ** 2)) - 1 / dof


def _leading(symmetric: np.ndarray, count: int) -> np.ndarray:
    """The first eigenvectors by subspace iteration, which is accurate for those that stand out."""
    width = min(count + _EXTRA_DIRECTIONS, len(symmetric))
    space = np.random.default_rng(0).normal(size=(len(symmetric), width))
    for _ in range(_POWER_STEPS):
        space = np.linalg.qr(symmetric @ space)[0]
    return space @ np.linalg.eigh(space.T @ symmetric @ space)[1][:, ::-1][:, :count]
