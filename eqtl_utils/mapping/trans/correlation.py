"""Many rows of expression against many variants, as one product of matrices.

With a kinship, each row has its own heritability and the test is generalised least squares. The
row carries the inverse of its covariance, and a table by heritability has each variant's length.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy import special

from ...study.adjustment import Adjustment
from ...study.covariance import SHARES, Covariance, without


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
        shares, level = np.unique(_heritabilities(rows, turned, kinship), return_inverse=True)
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
            along, variances = self.turned**2, _variances(kinship, self.shares)[self.level]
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
        precision = (1 / _variances(kinship, self.shares)).astype(unit.dtype) @ squares.T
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
        extra = (_variances(kinship, self.shares) ** power - elsewhere)[self.level]
        return elsewhere[self.level] * self.rows + (self.turned * extra) @ kinship.vectors.T

    def _normalised(self, rows: np.ndarray, dtype: DTypeLike) -> np.ndarray:
        return np.multiply(rows, 1 / self.norm[:, None], out=np.empty(rows.shape, dtype))


def p_values(r: np.ndarray, dof: int) -> np.ndarray:
    """Of the t test. ``dof`` is the samples less the covariates and the intercept."""
    return special.betainc((dof - 1) / 2, 0.5, _unexplained(r))


def r_at(p: np.ndarray | float, dof: int) -> np.ndarray:
    """The size of correlation that has this p-value.

    >>> p_values(r_at(1e-8, 50), 50).round(12).item()
    1e-08
    """
    return np.sqrt(1 - special.betaincinv((dof - 1) / 2, 0.5, p))


def slopes(r: np.ndarray, slope_unit: np.ndarray, dof: int) -> dict[str, np.ndarray]:
    return {
        "pval_nominal": p_values(r, dof),
        "slope": r * slope_unit,
        "slope_se": np.sqrt(_unexplained(r) / (dof - 1)) * slope_unit,
    }


def _unexplained(r: np.ndarray) -> np.ndarray:
    return np.maximum(1 - np.asarray(r, dtype=np.float64) ** 2, 1e-300)


def _variances(kinship: Covariance, shares: np.ndarray) -> np.ndarray:
    return np.outer(shares, kinship.values - 1) + 1


def _heritabilities(rows: np.ndarray, turned: np.ndarray, kinship: Covariance) -> np.ndarray:
    """:meth:`Covariance.fit`, for all the rows at once."""
    variances, along = _variances(kinship, SHARES), turned**2
    rest = np.maximum(np.einsum("ij,ij->i", rows, rows) - along.sum(axis=1), 0)
    weighted = along @ (1 / variances).T + np.outer(rest, 1 / (1 - SHARES))
    unlisted = (kinship.dof - len(kinship.values)) * np.log1p(-SHARES)
    deviance = np.log(variances).sum(axis=1) + unlisted + kinship.dof * np.log(weighted)
    return SHARES[(deviance < deviance.min(axis=1, keepdims=True) + 1e-6).argmax(axis=1)]
