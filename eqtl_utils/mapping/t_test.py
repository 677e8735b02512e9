"""The t test of a slope, from a correlation. ``dof`` is what the covariates leave."""

import numpy as np
from scipy import special


def p_values(r: np.ndarray, dof: int) -> np.ndarray:
    return special.betainc((dof - 1) / 2, 0.5, _unexplained(r))


def r_at(p: np.ndarray | float, dof: int) -> np.ndarray:
    """The size of correlation that has this p-value.

    >>> p_values(r_at(1e-8, 50), 50).round(12).item()
    1e-08
    """
    return np.sqrt(1 - special.betaincinv((dof - 1) / 2, 0.5, p))


def slopes(r: np.ndarray, slope_unit: np.ndarray, dof: int) -> dict[str, np.ndarray]:
    """``slope_unit`` is the slope if r were 1."""
    return {
        "pval_nominal": p_values(r, dof),
        "slope": r * slope_unit,
        "slope_se": np.sqrt(_unexplained(r) / (dof - 1)) * slope_unit,
    }


def _unexplained(r: np.ndarray) -> np.ndarray:
    return np.maximum(1 - np.asarray(r, dtype=np.float64) ** 2, 1e-300)
