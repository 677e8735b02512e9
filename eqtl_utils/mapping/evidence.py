"""Bayes factors: for a variant, for a gene, and for the same gene with its samples permuted."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..expression.transforms import rank_normalize
from ..study.covariance import without
from .association import Association
from .fdr import BOUND, OWN, TIE, markov_bound
from .prior import StudyPrior

_TABLE_STEPS = 2**16
_PLAUSIBLE = 0.25
_POOL, _FEWEST_POOLED, _MOST_POOLED = 60_000, 20, 2000
_FDR, _BEYOND_THE_LAST = 0.05, 400
# A gene with permutations of its own stops once this many beat it (Besag and Clifford 1991).
_ENOUGH_BEYOND, _MOST_OWN = 40, 4000
_AT_ONCE, _CELLS_AT_ONCE = 200, 2**15

# A phenotype against its window, and the prior weights of the variants.
Test = tuple[Association, np.ndarray]


def log_bayes_factors(correlation: np.ndarray, dof: int, scales: np.ndarray) -> np.ndarray:
    """Scales x variants: a Normal effect of each sd against none, the noise integrated out."""
    signal = (scales**2 * dof)[:, None]
    explained = np.minimum(correlation**2, 1) * signal / (1 + signal)
    return -(np.log1p(signal) + dof * np.log1p(-explained)) / 2


class Evidence:
    """Gene-level Bayes factors under one prior."""

    def __init__(self, prior: StudyPrior, dof: int) -> None:
        self._prior, self._dof = prior, dof
        self._table = _factor_table(dof, tuple(prior.scales), tuple(prior.scale_weights))

    def log10_bf(self, correlation: np.ndarray, weights: np.ndarray) -> float:
        """The variants' Bayes factors averaged with ``weights``: one effect against none."""
        return self.weigh(self.log_factors(correlation), weights)[0]

    def plausible(self, correlation: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Which variants are nearly as likely as the best to be the gene's one causal variant."""
        posterior = self.weigh(self.log_factors(correlation), weights)[1]
        return posterior >= _PLAUSIBLE * posterior.max()

    def log_factors(self, correlation: np.ndarray) -> np.ndarray:
        return log_bayes_factors(correlation, self._dof, self._prior.scales)

    def weigh(self, log_factors: np.ndarray, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """The gene's log10 Bayes factor, and each variant's chance of being its one cause."""
        top = log_factors.max()
        odds = self._prior.scale_weights @ np.exp(log_factors - top) * weights
        return float((top + np.log(odds.sum())) / np.log(10)), odds / odds.sum()

    def permuted(
        self, orders: np.ndarray, test: Association, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The log10 Bayes factor under each row of ``orders``, and the last one's correlations."""
        factors = []
        for done in range(0, len(orders), _AT_ONCE):
            correlation = test.permuted(orders[done : done + _AT_ONCE])
            # A few at a time, which stay in the processor's cache from one pass to the next.
            for at in range(0, len(correlation), step := _CELLS_AT_ONCE // len(weights) + 1):
                steps = np.abs(correlation[at : at + step])
                steps *= _TABLE_STEPS
                steps += 0.5
                factors.append(self._table.take(steps.astype(np.intp), mode="clip") @ weights)
        return np.log10(np.concatenate(factors)), correlation[-1]

    def own_p_value(self, rng: np.random.Generator, tests: Sequence[Test]) -> tuple[float, str]:
        """For a gene or group that cannot share others' permutations; and where it comes from."""
        observed = log10_mean([self.log10_bf(test.correlation, w) for test, w in tests])
        beyond = done = 0
        while beyond < _ENOUGH_BEYOND and done < _MOST_OWN:
            orders = random_orders(rng, _AT_ONCE, len(tests[0][0].white))
            factors = [self.permuted(orders, *test)[0] for test in tests]
            beyond += int((log10_mean(factors) >= observed - TIE).sum())
            done += _AT_ONCE
        p = (beyond + 1) / (done + 1)
        if beyond:
            return p, OWN
        bound = markov_bound(log10_mean([self._of_ranks(rng, *test) for test in tests]))
        return (float(bound), BOUND) if bound < p else (p, OWN)

    def _of_ranks(self, rng: np.random.Generator, test: Association, weights: np.ndarray) -> float:
        """The bound needs Normal values, which ranks give once their ties are broken at random."""
        jitter = 1e-9 * test.white.std() * rng.normal(size=len(test.white))
        scores = without(test.adjustment.basis, rank_normalize(test.white + jitter))
        return self.log10_bf(test.correlations(scores / np.linalg.norm(scores)), weights)


def random_orders(rng: np.random.Generator, count: int, n_samples: int) -> np.ndarray:
    """A permutation of the samples in each row."""
    orders = np.tile(np.arange(n_samples, dtype=np.int32), (count, 1))
    return rng.permuted(orders, axis=1, out=orders)


def log10_mean(log10_factors: Sequence[Any]) -> np.ndarray:
    """A group's Bayes factor from its members': any one of them is as likely to have the effect.

    >>> float(log10_mean([2.0, 2.0])), round(float(log10_mean([401.0] + [0.0] * 9)), 9)
    (2.0, 400.0)
    """
    top = np.max(log10_factors, axis=0)
    return top + np.log10(np.mean(10.0 ** (np.array(log10_factors) - top), axis=0))


@lru_cache(maxsize=2)
def _factor_table(dof: int, scales: tuple[float, ...], weights: tuple[float, ...]) -> np.ndarray:
    """A variant's Bayes factor, averaged over the scales, at each step of |correlation|."""
    factors = log_bayes_factors(np.linspace(0, 1, _TABLE_STEPS + 1), dof, np.array(scales))
    return np.array(weights) @ np.exp(np.minimum(factors, 700))


def permutations_per_gene(n_genes: int, n_clear: int) -> int:
    """They are pooled over genes, so many genes need few each.

    The more genes are clear already, the larger the p-value at which the list ends, and the smaller
    the pool that can place it.
    """
    last_p = _FDR * max(n_clear, 1) / max(n_genes, 1)
    pool = min(_POOL, _BEYOND_THE_LAST / last_p)
    return int(np.clip(np.ceil(pool / max(n_genes, 1)), _FEWEST_POOLED, _MOST_POOLED))
