"""One random effect: values whose covariance is in proportion to h K + (1 - h) I.

K is a kinship matrix, or the similarity of people's expression at other genes. It is held as
eigenvectors, so that a gene costs no factorisation of its own. The covariates are projected out of
K and of the values, which makes the likelihood of h the restricted one (REML).
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
from scipy import linalg, special

from ..support.files import write_array

# Finest near 1, where a small change in h is a large one in the weights.
SHARES = np.r_[0, special.expit(np.linspace(-6, 6, 241))]
_NEGLIGIBLE = 1e-6


def without(basis: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Each row, with the orthonormal columns of ``basis`` regressed out."""
    return rows - (rows @ basis) @ basis.T


def dof_of(basis: np.ndarray) -> int:
    """The degrees of freedom that are left once ``basis`` is regressed out."""
    return len(basis) - basis.shape[1]


def projected(similarity: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """A symmetric matrix, with ``basis`` regressed out of its rows and its columns."""
    return without(basis, without(basis, similarity).T)


def sum_of_products(pieces: Iterable[np.ndarray], n_samples: int) -> np.ndarray:
    """Samples x samples: ``rows.T @ rows``, for rows that come a few at a time."""
    total = np.zeros((n_samples, n_samples))
    for rows in pieces:
        total += rows.T @ rows
    return total


@dataclass(frozen=True, eq=False)
class Covariance:
    """K, scaled so that its ``dof`` eigenvalues average 1. Those that are left out are 0.

    Attributes:
        vectors: samples x eigenvectors, the largest first.
        dof: the samples, less the columns that were projected out.
    """

    vectors: np.ndarray
    values: np.ndarray
    dof: int

    @classmethod
    def from_matrix(cls, similarity: np.ndarray, basis: np.ndarray) -> Self:
        """From samples x samples. Negative eigenvalues, which estimates can have, become 0."""
        values, vectors = linalg.eigh(projected(similarity, basis), driver="evd")
        return cls._scaled(vectors, values, basis, float(np.abs(similarity).max()))

    @classmethod
    def from_rows(cls, rows: np.ndarray, basis: np.ndarray) -> Self:
        """``rows.T @ rows``, cheaply when there are fewer rows than samples."""
        rows = without(basis, rows)
        values, mixtures = linalg.eigh(rows @ rows.T, driver="evd")
        vectors = rows.T @ mixtures / np.sqrt(np.maximum(values, 1e-300))
        return cls._scaled(vectors, values, basis, values[-1])

    @classmethod
    def _scaled(
        cls, vectors: np.ndarray, values: np.ndarray, basis: np.ndarray, size: float
    ) -> Self:
        kept, dof = np.flatnonzero(values > _NEGLIGIBLE * size)[::-1], dof_of(basis)
        return cls(vectors[:, kept], values[kept] * dof / (values[kept].sum() or 1), dof)

    def above_floor(self) -> Self:
        """Without the part that is the same in every direction, which the identity stands for."""
        if len(self.values) < self.dof or np.ptp(self.values) < _NEGLIGIBLE:
            return self
        return replace(self, values=(self.values - self.values[-1]) / (1 - self.values[-1]))

    def save(self, path: Path) -> None:
        write_array(np.vstack([self.values, self.vectors]), path)

    @classmethod
    def load(cls, path: Path, dof: int) -> Self:
        stacked = np.asarray(np.load(path, mmap_mode="r"))
        return cls(stacked[1:], stacked[0], dof)

    def variances(self, share: float | np.ndarray) -> np.ndarray:
        """Along each eigenvector. In every other direction the variance is 1 - ``share``."""
        return share * self.values + 1 - share

    def fit(self, values: np.ndarray) -> float:
        """The likeliest h for values that are clear of the covariates."""
        return self.fit_squares((values @ self.vectors) ** 2, values @ values)

    def fit_squares(self, along: np.ndarray, total: float) -> float:
        """The same, from sums of squares: along each eigenvector, and in all."""
        return float(self.fit_each(along[None], np.array([total]))[0])

    def fit_each(self, along: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """:meth:`fit_squares`, for many rows at once."""
        extra_weights, log_determinants = self._grid
        weighted = np.maximum(along @ extra_weights.T + totals[:, None] / (1 - SHARES), 1e-300)
        deviance = log_determinants + self.dof * np.log(weighted)
        # Where K cannot be told from the identity, rounding must not choose.
        return SHARES[(deviance < deviance.min(axis=1, keepdims=True) + 1e-6).argmax(axis=1)]

    def power(self, rows: np.ndarray, share: float, exponent: float) -> np.ndarray:
        """Rows times a power of the covariance: -1/2 whitens them, and keeps people in order."""
        vectors = self._single_vectors if rows.dtype == np.float32 else self.vectors
        elsewhere = float((1 - share) ** exponent)
        extra = (self.variances(share) ** exponent - elsewhere).astype(vectors.dtype)
        return elsewhere * rows + (rows @ vectors * extra) @ vectors.T

    def mean_precision(self, share: float, beyond: int = 0) -> float:
        """Of all directions but the first ``beyond`` eigenvectors."""
        listed = 1 / self.variances(share)[beyond:]
        unlisted = (self.dof - len(self.values)) / (1 - share)
        return float(listed.sum() + unlisted) / max(self.dof - beyond, 1)

    def precision_along(self, squares: np.ndarray, share: float) -> np.ndarray:
        """x' V^-1 x for unit vectors x, from their squared projections on the first eigenvectors.

        The directions that those leave out are given their mean precision.
        """
        rest = self.mean_precision(share, squares.shape[1])
        extra = 1 / self.variances(share)[: squares.shape[1]] - rest
        return rest + (squares @ extra.astype(squares.dtype)).astype(np.float64)

    @cached_property
    def _single_vectors(self) -> np.ndarray:
        return self.vectors.astype(np.float32)

    @cached_property
    def _grid(self) -> tuple[np.ndarray, np.ndarray]:
        relative = 1 + np.outer(SHARES / (1 - SHARES), self.values)
        log_determinants = np.log(relative).sum(axis=1) + self.dof * np.log1p(-SHARES)
        return (1 / relative - 1) / (1 - SHARES[:, None]), log_determinants
