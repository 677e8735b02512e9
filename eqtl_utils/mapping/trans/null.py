"""The smallest p-value that a gene with no eQTL gets over the genome, from permutations."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import optimize

from ..driver import Run
from ..evidence import random_orders
from ..t_test import p_values
from .genome import Piece
from .job import Arrays, Job, step
from .sweep import Sweep, Watch

_GROWTHS = np.linspace(0, 3, 61)
_TINY = 1e-300


@dataclass(frozen=True)
class SmallestP:
    """The smallest p-value is under p as often as that of :meth:`tests` independent tests.

    The further into the tail, the less often two variants in LD pass together. So that number
    grows as a power of -log p: 0 for independent variants, and about 1 along a cross's chromosome.
    """

    log_tests: float
    growth: float

    @classmethod
    def fitted(cls, smallest: np.ndarray) -> "SmallestP":
        """By maximum likelihood.

        >>> null = SmallestP.fitted(np.random.default_rng(0).beta(1, 500, 20_000))
        >>> round(float(null.tests(0.002)), -2)
        500.0
        """
        p = np.clip(smallest, _TINY, 1 - 1e-9)
        single, depth, growth = -np.log1p(-p), 1 - np.log(p), _GROWTHS[:, None]
        log_tests = np.log(len(p)) - np.log(np.exp(growth * np.log(depth)) @ single)
        rate = np.maximum(1 / (1 - p) - growth * (single / (p * depth)), _TINY)
        height = log_tests + _GROWTHS * np.log(depth).mean() + np.log(rate).mean(axis=1)
        return cls(float(log_tests[height.argmax()]), float(_GROWTHS[height.argmax()]))

    def tests(self, p: np.ndarray | float) -> np.ndarray:
        return np.exp(self.log_tests) * (1 - np.log(np.maximum(p, _TINY))) ** self.growth

    def chance(self, p: np.ndarray | float) -> np.ndarray:
        """That the smallest p-value is at most ``p``."""
        p = np.clip(p, _TINY, 1 - 1e-16)
        return np.maximum(-np.expm1(self.tests(p) * np.log1p(-p)), p)

    def threshold(self, chance: float) -> float:
        """The p-value that the smallest passes this often."""
        return float(np.exp(optimize.brentq(lambda x: self.chance(np.exp(x)) - chance, -600, 0)))


def permuted_maxima(run: Run, label: str, job: Job, rows: np.ndarray, count: int) -> np.ndarray:
    """Permutations x segments: the largest |r|. Each permutes one of ``rows``, taken evenly."""
    chosen = rows[np.arange(count) * len(rows) // count]
    return segment_maxima(run, label, job, chosen, n_unpermuted=0)


def segment_maxima(
    run: Run, label: str, job: Job, rows: np.ndarray, n_unpermuted: int
) -> np.ndarray:
    """The same for each of ``rows``, of which the first few stay as they are."""
    calls = [partial(_maxima, job, piece, rows, n_unpermuted) for piece in job.genome.pieces()]
    maxima = np.zeros((len(rows), len(job.genome.edges) - 1), dtype=np.float32)
    for found in step(run, label, calls):
        raise_profile(maxima, found)
    return maxima


def raise_profile(whole: np.ndarray, piece: Arrays) -> None:
    profile = piece["profile"]
    part = whole[:, piece["first_segment"] :][:, : profile.shape[1]]
    np.maximum(part, profile, out=part)


def gene_p_values(
    r: np.ndarray, local: np.ndarray, maxima: np.ndarray, edges: np.ndarray, dof: int
) -> np.ndarray:
    """Each gene's largest distant |r| against the permutations' over the same segments."""
    first = np.searchsorted(edges, local[:, 0])
    last = np.searchsorted(edges, local[:, 1], side="right") - 1
    left_out = np.where((last > first)[:, None], np.c_[first, last], 0)
    padded = np.pad(maxima, [(0, 0), (1, 1)])
    before = np.maximum.accumulate(padded, axis=1)
    after = np.maximum.accumulate(padded[:, ::-1], axis=1)[:, ::-1]
    spans, span_of = np.unique(left_out, axis=0, return_inverse=True)
    p = p_values(r, dof)
    for number, (start, stop) in enumerate(spans):
        null = SmallestP.fitted(p_values(np.maximum(before[:, start], after[:, stop + 1]), dof))
        here = span_of.ravel() == number
        p[here] = null.chance(p[here])
    return p


def _maxima(job: Job, piece: Piece, rows: np.ndarray, n_unpermuted: int) -> Arrays:
    correlator = job.correlator(piece.chromosome, rows)
    n_samples = correlator.rows.shape[1]
    # The same orders for every piece, so that a permutation's maxima are those of one genome.
    shuffled = random_orders(np.random.default_rng(job.seed), len(rows) - n_unpermuted, n_samples)
    orders = np.vstack([np.tile(np.arange(n_samples), (n_unpermuted, 1)), shuffled])
    sweep = Sweep(job.genome, piece, correlator.permuted(orders), Watch.nothing(len(rows)))
    for _ in sweep.batches():
        pass
    return {"profile": sweep.profile, "first_segment": np.array(sweep.first_segment)}
