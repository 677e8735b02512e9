"""Samples whose expression fits someone else's genotypes better than their own.

Strong eQTLs predict expression from genotypes. Over many of them, that is a fingerprint.
"""

import numpy as np

from ..data.containers import standardize
from ..study.covariance import without
from ..study.findings import NOT_CHECKED, PASSED, WARNING, Finding, listed
from ..support.errors import examples

FEWEST_EQTLS, MOST_EQTLS = 10, 500
_FALSE_ALARM, _LEAST_POWER = 0.001, 0.2
# Two eQTLs count as one if their variants, or their genes' residuals, correlate this much.
_ALIKE = 0.5
_CLIP, _ROWS_AT_ONCE = 3, 500


def check_swaps(
    expression: np.ndarray, dosage: np.ndarray, basis: np.ndarray, samples: list[str]
) -> Finding:
    """``expression`` and ``dosage`` are eQTLs x samples, the strongest first.

    Args:
        expression: with the covariates' ``basis`` regressed out.
        dosage: of each lead variant, as it was read.
    """
    dosage = np.nan_to_num(dosage - np.nanmean(dosage, axis=1, keepdims=True))
    adjusted = without(basis, dosage)
    slope = (expression * adjusted).sum(axis=1) / (adjusted**2).sum(axis=1)
    residuals = expression - slope[:, None] * adjusted
    kept = _distinct(dosage, residuals)
    if len(kept) < FEWEST_EQTLS:
        return Finding(NOT_CHECKED, f"It needs {FEWEST_EQTLS} eQTLs at different loci.")
    sd = np.maximum(residuals[kept].std(axis=1, keepdims=True), 1e-12)
    predicted = slope[kept, None] * dosage[kept] / sd
    # A value far outside what any genotype predicts says nothing about whose it is.
    low, high = predicted.min(axis=1, keepdims=True), predicted.max(axis=1, keepdims=True)
    seen = np.clip(predicted + residuals[kept] / sd, low - _CLIP, high + _CLIP)
    fits, power = _better_fits(seen, predicted)
    if not (pairs := [[samples[i], samples[j]] for i, j in fits]):
        reach = f"would reveal about {power:.0%} of swapped samples"
        if power < _LEAST_POWER:
            return Finding(NOT_CHECKED, f"None was seen, but the {len(kept)} eQTLs found {reach}.")
        said = f"Over {len(kept)} eQTLs, no sample fits another's genotypes better. They {reach}."
        return Finding(PASSED, said)
    named = [f"{examples([own])} fits {examples([other])}" for own, other in pairs]
    said = (
        f"Some samples' expression fits someone else's genotypes, over {len(kept)} eQTLs: "
        f"{listed(named)}. They may be swapped: correct the ids with --sample-map, or remove them."
    )
    return Finding(WARNING, said, [own for own, _ in pairs], pairs)


def _distinct(dosage: np.ndarray, residuals: np.ndarray) -> list[int]:
    n_samples = dosage.shape[1]
    columns = standardize(dosage.T), standardize(residuals.T)
    alike = np.maximum(*(np.abs(c.T @ c) for c in columns)) / (n_samples - 1)
    limit = max(_ALIKE, min(4 / np.sqrt(n_samples), 0.9))
    kept: list[int] = []
    for row in range(len(dosage)):
        if not (alike[row, kept] > limit).any():
            kept.append(row)
    return kept


def _better_fits(seen: np.ndarray, predicted: np.ndarray) -> tuple[list[tuple[int, int]], float]:
    """By a likelihood ratio, which passes x with probability under 1 / x if the ids are right.

    Each sample has a noise level of its own, so that a poor library is not taken for a swap.
    Also gives the share of samples that would be caught if they bore someone else's id.
    """
    n_eqtls, n_samples = seen.shape
    needed, found, caught = np.log(n_samples**2 / _FALSE_ALARM), [], 0
    for start in range(0, n_samples, _ROWS_AT_ONCE):
        rows = seen[:, start : start + _ROWS_AT_ONCE].T
        misfit = (rows**2).sum(axis=1)[:, None] - 2 * rows @ predicted + (predicted**2).sum(axis=0)
        heights = _log_likelihood(misfit, n_eqtls)
        beaten = heights.max(axis=1, keepdims=True) - heights > needed
        caught += int(beaten.sum())
        for row in np.flatnonzero(np.diagonal(beaten, start)):
            pair = [start + int(row), int(heights[row].argmax())]
            # One wrong genotype call, or one dropout, must not make a swap.
            squares = (rows[row, :, None] - predicted[:, pair]) ** 2
            rest = np.delete(squares, (squares[:, 0] - squares[:, 1]).argmax(), axis=0)
            own, other = _log_likelihood(rest.sum(axis=0), n_eqtls - 1)
            found += [(pair[0], pair[1])] if other - own > needed / 2 else []
    return found, caught / (n_samples * (n_samples - 1))


def _log_likelihood(misfit: np.ndarray, n_eqtls: int) -> np.ndarray:
    """Of sums of squares, at the likeliest noise level that is no less than the usual one."""
    variance = np.maximum(misfit / n_eqtls, 1)
    return -(misfit / variance + n_eqtls * np.log(variance)) / 2
