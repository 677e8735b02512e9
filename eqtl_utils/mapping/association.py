"""One variant at a time: the slope of a phenotype on dosage, and its t test.

With no kinship and no hidden factors this is least squares. With either it is generalised least
squares, in which the covariance is fitted once for the gene and not again for each variant.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..expression.count_regression import regress_counts
from ..study.adjustment import Adjustment
from . import t_test
from .windows import Neighbourhood

# Standard errors by which the adjustment may strengthen a lead variant before it is distrusted.
_SUSPECT = 2.5


@dataclass(frozen=True, eq=False)
class Association:
    """A phenotype against the variants of its window.

    Attributes:
        phenotype: clear of the covariates.
        noise_share: of its variance, as predicted from distant genes. 0 leaves that in.
    """

    near: Neighbourhood
    window: slice
    phenotype: np.ndarray
    noise_share: float

    @classmethod
    def fitted(cls, near: Neighbourhood, window: slice, phenotype: np.ndarray) -> "Association":
        return cls(near, window, phenotype, near.adjustment.noise_share(phenotype))

    def unadjusted(self) -> "Association":
        return Association(self.near, self.window, self.phenotype, 0.0)

    @property
    def adjustment(self) -> Adjustment:
        return self.near.adjustment

    @cached_property
    def denoised(self) -> np.ndarray:
        return self.adjustment.denoised(self.phenotype, self.noise_share)

    @cached_property
    def heritability(self) -> float:
        return self.adjustment.heritability(self.denoised)

    @cached_property
    def white(self) -> np.ndarray:
        """Residuals that are exchangeable between people when there is no eQTL."""
        return self.adjustment.weighted(self.denoised, self.heritability, -0.5)

    @cached_property
    def partial_correlation(self) -> np.ndarray:
        """Of ``white`` with each variant, which is whitened in the same way."""
        return self.correlations(self.white / np.linalg.norm(self.white))

    @cached_property
    def correlation(self) -> np.ndarray:
        """What is tested: the same, allowing for how much of each variant the denoising left."""
        return self.partial_correlation / self._stretch

    @cached_property
    def lead(self) -> int:
        """The variant with the smallest p-value."""
        return self.strongest_of(True)

    def strongest_of(self, allowed: np.ndarray | bool) -> int:
        """Of variants in perfect LD it is the first, as in tensorQTL, whatever the rounding."""
        strength = np.where(allowed, np.abs(self.correlation), -1)
        return int((strength > strength.max() - 1e-12).argmax())

    def correlations(self, white: np.ndarray) -> np.ndarray:
        """For whitened values of length 1, or for rows of them in single precision."""
        weighted = self.adjustment.weighted(white, self.heritability, -0.5)
        if white.ndim == 1:
            return self.near.unit[self.window] @ weighted / self._whitened_length
        products = weighted @ self.near.single[self.window].T
        return (
            products / self._whitened_length.astype(np.float32) if self.heritability else products
        )

    @cached_property
    def slopes(self) -> dict[str, np.ndarray]:
        """Per ALT allele, in the unit of ``phenotype``."""
        return t_test.slopes(self.correlation, self.slope_unit, self.adjustment.dof)

    @cached_property
    def slope_unit(self) -> np.ndarray:
        """The slope that each variant would have if its correlation were 1."""
        lengths = self.near.length[self.window] * self._whitened_length
        return np.linalg.norm(self.white) / lengths * self._stretch / self._kept

    def is_made_by_denoising(self) -> bool:
        """Is the lead variant's signal in what was subtracted, and not in the gene?

        A variant that moves many distant genes, a trans hotspot, enters their prediction of this
        one. Subtracting that gives the gene an effect of the opposite sign.
        """
        if not self.noise_share:
            return False
        plain, variant = self.unadjusted(), self.near.unit[self.window][self.lead]
        if np.abs(plain.correlation).max() >= abs(self.correlation[self.lead]):
            return False
        variant = self.adjustment.typical(variant, -0.5)
        before, after = self.adjustment.typical(np.array([self.phenotype, self.denoised]), -0.5)
        gain = variant @ (after / self._kept[self.lead] - before) / np.linalg.norm(variant)
        error = np.linalg.norm(after - before) / np.sqrt(self.adjustment.dof)
        return bool(gain * np.sign(self.correlation[self.lead]) > _SUSPECT * error)

    def log2_fold_change(
        self, lead: int, counts: np.ndarray, depth: np.ndarray, model: str
    ) -> float:
        """Per ALT allele of the lead, under the count model or else the negative binomial."""
        adjustment, basis = self.adjustment, self.adjustment.basis
        dosage = self.near.unit[self.window][lead] * self.near.length[self.window][lead]
        columns = [basis * np.sqrt(len(basis))]
        if self.noise_share or self.heritability:
            # Predicted with the lead's effect taken out, so that the prediction holds none of it.
            rest = self.phenotype - self.slopes["slope"][lead] * dosage
            own = adjustment.denoised(rest, self.noise_share)
            if self.heritability:
                own = adjustment.weighted(own, self.heritability, -1) * (1 - self.heritability)
            columns.append((rest - own)[:, None] / max(np.std(rest - own), 1e-12))
        model = "negbinom" if model == "normal" else model
        fit = regress_counts(counts, np.column_stack([*columns, dosage]), np.log(depth), model)
        return float(fit.coefficients[-1] / np.log(2))

    def permuted(self, orders: np.ndarray) -> np.ndarray:
        """Permutations x variants of correlations, the covariates regressed out again.

        That is Freedman and Lane's scheme, on the whitened residuals.
        """
        rows = (self.white / np.linalg.norm(self.white)).astype(np.float32).take(orders)
        along = rows @ self.adjustment.basis.astype(np.float32)
        # The variants are clear of the covariates, so only the length of what is left matters.
        rows /= np.sqrt(np.maximum(1 - np.einsum("ij,ij->i", along, along), 1e-5))[:, None]
        return self.correlations(rows)

    @cached_property
    def _whitened_length(self) -> np.ndarray:
        if not (self.adjustment.kinship and self.heritability):
            return np.ones(self.window.stop - self.window.start)
        squares = self.near.along_kinship[self.window]
        return np.sqrt(self.adjustment.kinship.precision_along(squares, self.heritability))

    @cached_property
    def _kept(self) -> np.ndarray:
        """The share of each variant's effect that is in ``denoised``. It averages 1."""
        noise = self.adjustment.noise
        if not (noise and self.noise_share):
            return np.ones(self.window.stop - self.window.start)
        precision = noise.precision_along(self.near.along_noise[self.window], self.noise_share)
        return np.maximum(precision / noise.mean_precision(self.noise_share), 1e-3)

    @cached_property
    def _stretch(self) -> np.ndarray:
        """Dividing a correlation by this divides its t statistic by the root of ``_kept``."""
        return np.sqrt(self._kept + (1 - self._kept) * self.partial_correlation**2)
