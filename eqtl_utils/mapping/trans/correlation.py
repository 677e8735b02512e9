"""Many rows of expression against many variants, as one product of matrices.

With a kinship, each row has its own heritability and the test is generalised least squares. The
row carries the inverse of its covariance, and a table by heritability has each variant's length.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from ...study.adjustment import Adjustment
from ...study.covariance import without


@dataclass(frozen=True, eq=False)
class Correlator:
    """Rows of expression, ready for the variants that share one kinship.

    Attributes:
        rows: clear of the covariates.
        turned: the same along the kinship's eigenvectors, of which there may be none.
        level: each row's place in ``shares``, the distinct heritabilities.
    """

    adjustment: Adjustment
    rows: np.ndarray
    turned: np.ndarray
    shares: np.ndarray
    level: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, adjustment: Adjustment) -> "Correlator":
        if not (kinship := adjustment.kinship):
            return cls(adjustment, rows, rows[:, :0], np.zeros(1), np.zeros(len(rows), np.int64))
        turned = rows @ kinship.vectors
        heritabilities = kinship.fit_each(turned**2, np.einsum("ij,ij->i", rows, rows))
        shares, level = np.unique(heritabilities, return_inverse=True)
        return cls(adjustment, rows, turned, shares, level)

    def permuted(self, orders: np.ndarray) -> "Correlator":
        """Each row in its own order, the covariates regressed out again (Freedman and Lane)."""
        white = np.take_along_axis(self.white(), orders, axis=1)
        shuffled = self._with_rows(without(self.adjustment.basis, white))
        return self._with_rows(shuffled._times_covariance(0.5))

    @cached_property
    def norm(self) -> np.ndarray:
        """Each row's length once it is whitened."""
        squares = np.einsum("ij,ij->i", self.rows, self.rows)
        if kinship := self.adjustment.kinship:
            along, variances = self.turned**2, kinship.variances(self.shares[:, None])[self.level]
            rest = np.maximum(squares - along.sum(axis=1), 0)
            squares = (along / variances).sum(axis=1) + rest / (1 - self.shares[self.level])
        return np.sqrt(np.maximum(squares, 1e-300))

    def white(self, dtype: DTypeLike = np.float64) -> np.ndarray:
        """Rows of length 1, whose samples are exchangeable when there is no eQTL."""
        return self._normalised(self._times_covariance(-0.5), dtype)

    def weighted(self, dtype: DTypeLike = np.float64) -> np.ndarray:
        """Times a variant, and then times its entry of :meth:`scales`, a row gives their r."""
        return self._normalised(self._times_covariance(-1), dtype)

    def take(self, rows: np.ndarray) -> "Correlator":
        return replace(self, rows=self.rows[rows], turned=self.turned[rows], level=self.level[rows])

    def scales(self, unit: np.ndarray) -> np.ndarray:
        """Levels x variants: 1 over each variant's length once it is whitened."""
        if not (kinship := self.adjustment.kinship):
            return np.ones((1, len(unit)), dtype=unit.dtype)
        squares = (unit @ kinship.vectors.astype(unit.dtype)) ** 2
        precision = (1 / kinship.variances(self.shares[:, None])).astype(unit.dtype) @ squares.T
        if len(kinship.values) < kinship.dof:
            rest = np.maximum(np.einsum("ij,ij->i", unit, unit) - squares.sum(axis=1), 0)
            precision += np.outer(1 / (1 - self.shares), rest)
        return np.maximum(precision, 1e-12) ** -0.5

    def against(self, unit: np.ndarray) -> np.ndarray:
        """Rows x variants of correlations."""
        return self.weighted() @ unit.T * self.scales(unit)[self.level]

    def paired(self, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row with its own variant: their r, and the slope on ``unit`` if r were 1."""
        scale = self.scales(unit)[self.level, np.arange(len(unit))]
        return np.einsum("ij,ij->i", self.weighted(), unit) * scale, self.norm * scale

    def _with_rows(self, rows: np.ndarray) -> "Correlator":
        kinship = self.adjustment.kinship
        return replace(self, rows=rows, turned=rows @ kinship.vectors if kinship else self.turned)

    def _times_covariance(self, power: float) -> np.ndarray:
        if not (kinship := self.adjustment.kinship):
            return self.rows
        elsewhere = (1 - self.shares[:, None]) ** power
        extra = (kinship.variances(self.shares[:, None]) ** power - elsewhere)[self.level]
        return elsewhere[self.level] * self.rows + (self.turned * extra) @ kinship.vectors.T

    def _normalised(self, rows: np.ndarray, dtype: DTypeLike) -> np.ndarray:
        return np.multiply(rows, 1 / self.norm[:, None], out=np.empty(rows.shape, dtype))
