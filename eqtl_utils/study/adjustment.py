"""What is taken out of a gene's expression before it meets the variants.

Covariates are regressed out. The noise that the gene shares with distant genes is predicted from
them and subtracted. Kinship stays in, as the covariance of what is left.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .covariance import Covariance, dof_of

_LEADING = 200


@dataclass(frozen=True, eq=False)
class Adjustment:
    """For the genes of one stretch of the genome. Every array of values is clear of ``basis``.

    Attributes:
        basis: samples x unit columns that span the intercept and the covariates.
        kinship: from other chromosomes, or from a file.
        noise: the similarity of people's expression at distant genes. With a kinship, that is
            after whitening by their ``typical_heritability``, so that it does not repeat the
            kinship and take part of every genetic effect away.
    """

    basis: np.ndarray
    kinship: Covariance | None = None
    noise: Covariance | None = None
    typical_heritability: float = 0.0

    @property
    def dof(self) -> int:
        return dof_of(self.basis)

    def noise_share(self, values: np.ndarray) -> float:
        """How much of their variance is shared with distant genes."""
        return self.noise.fit(self.typical(values, -0.5)) if self.noise else 0.0

    def denoised(self, values: np.ndarray, share: float) -> np.ndarray:
        """The values less their prediction from distant genes.

        The prediction is fitted to these very values, so it takes part of any effect with it.
        Dividing by the mean precision puts that part back.
        """
        if not (self.noise and share):
            return values
        rest = self.noise.power(self.typical(values, -0.5), share, -1)
        return self.typical(rest, 0.5) / self.noise.mean_precision(share)

    def heritability(self, values: np.ndarray) -> float:
        return self.kinship.fit(values) if self.kinship else 0.0

    def weighted(self, rows: np.ndarray, heritability: float, exponent: float) -> np.ndarray:
        """Rows times a power of the covariance that kinship gives them."""
        if not (self.kinship and heritability):
            return rows
        return self.kinship.power(rows, heritability, exponent)

    def weighting(self, heritability: float) -> float:
        """How unequal that covariance makes the directions: the sd of their log variances."""
        if not self.kinship:
            return 0.0
        unlisted = np.full(self.dof - len(self.kinship.values), 1 - heritability)
        return float(np.log(np.r_[self.kinship.variances(heritability), unlisted]).std())

    def typical(self, rows: np.ndarray, exponent: float) -> np.ndarray:
        return self.weighted(rows, self.typical_heritability, exponent)

    @cached_property
    def leading_noise(self) -> np.ndarray:
        """Directions x samples: the strongest shared noise, which a trans hotspot is part of."""
        assert self.noise
        return self.typical(self.noise.vectors[:, :_LEADING].T, -0.5)
