"""How many genes one variant is linked to by chance, when the genes keep their correlations.

A variant's genotypes are permuted against all the genes at once, never gene by gene. Nearly
every permutation links it to no gene, so only those that link it to a chosen gene are drawn. One
that links it to N genes could have been drawn through any of them, and so has the weight 1 / N.

In a large study a draw first meets a random share of the genes, and is counted in full only if that
links it to a second one. Its weight is then divided by the chance of that (Horvitz and Thompson).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...support.kernels import compiled
from ..driver import Run
from ..t_test import r_at
from .job import Arrays, Job, step
from .null import SmallestP
from .sweep import TILE_ROWS
from .traits import Traits

# A gene is linked, or strongly linked, at these p-values over the whole genome. The second finds
# a few large effects, which correlated genes do not give by chance (Chaibub Neto et al. 2012).
LINK_LEVELS = (0.05, 1e-4)
FEWEST_GENES, FALSE_ALARM = 5, 0.05
_DRAWS_AT_ONCE, _TEMPLATES = 2000, 200
_SCREENED_CELLS, _LEAST_SCREENED = 2**21, 0.25
# Swaps for each sample: the most to reach the link, and then those that forget how it was reached.
_CLIMBING, _MIXING = 50, 8


@dataclass(frozen=True, eq=False)
class CountNull:
    """For one level of link.

    Attributes:
        counts: the genes linked in each draw, or 1 if the screen showed no second.
        links: how many a genome is expected to make, over its independent variants.
        screened: each gene's chance of being in a draw's screen.
    """

    counts: np.ndarray
    links: float
    screened: float

    def chance(self, count: int) -> float:
        """That some variant has this many genes, allowing for there being several levels."""
        if count < FEWEST_GENES:
            return 1.0
        counts = np.r_[self.counts[self.counts >= count], count]
        weight = (1 / (counts * (1 - (1 - self.screened) ** (counts - 1)))).sum()
        return float(-np.expm1(-len(LINK_LEVELS) * self.links * weight / (len(self.counts) + 1)))

    def threshold(self, n_genes: int) -> int:
        """The fewest genes that make a hotspot."""
        counts = range(FEWEST_GENES, n_genes + 1)
        return next(
            (k for k in counts if self.chance(k) <= FALSE_ALARM), max(n_genes + 1, counts.start)
        )


def link_p_values(null: SmallestP) -> np.ndarray:
    return np.array([null.threshold(level) for level in LINK_LEVELS])


def count_nulls(run: Run, job: Job, traits: Traits, null: SmallestP, dof: int) -> list[CountNull]:
    thresholds = link_p_values(null)
    # Rarer links need fewer draws: a level's share of the genes sets how deep its tail must go.
    sizes = [
        -(-int(len(traits) * level / LINK_LEVELS[0] + 1) // _DRAWS_AT_ONCE) for level in LINK_LEVELS
    ]
    levels = np.repeat(np.arange(len(sizes)), sizes)
    screened = float(np.clip(_SCREENED_CELLS / (len(traits) * dof), _LEAST_SCREENED, 1))
    calls = [
        partial(_draw, job, traits.test_row, float(floor), screened, number)
        for number, floor in enumerate(r_at(thresholds[levels], dof))
    ]
    drawn = [found["counts"] for found in step(run, "Permuting for hotspots", calls)]
    nulls = []
    for level, p in enumerate(thresholds):
        # Several genes pass together over a shorter stretch than one does: as at p squared.
        tests = np.clip(null.tests(p * p), 1, len(job.genome))
        counts = np.concatenate([drawn[number] for number in np.flatnonzero(levels == level)])
        nulls.append(CountNull(counts, float(tests * p * len(traits)), screened))
    return nulls


def _draw(job: Job, rows: np.ndarray, floor: float, screened: float, number: int) -> Arrays:
    correlator, rng = job.correlator(0), np.random.default_rng([job.seed, number])
    white, adjustment = correlator.white(np.float32), correlator.adjustment
    unit = job.genome.load(job.genome.sites(job.genome.spread(_TEMPLATES)), adjustment.basis).unit
    # Permuted, a variant loses this much of its length to the covariates again.
    unit = unit.astype(np.float32) * np.float32(np.sqrt((unit.shape[1] - 1) / adjustment.dof))
    variants = rng.permuted(unit[rng.integers(len(unit), size=_DRAWS_AT_ONCE)], axis=1)
    variants *= rng.choice([-1, 1], (len(variants), 1))
    genes = rows[np.resize(rng.permutation(len(rows)), len(variants))]
    seeds = rng.integers(1, 2**63, len(variants), dtype=np.uint64)
    reached = _link(variants, white, genes, floor, seeds)
    variants, genes, in_screen = variants[reached], genes[reached], rng.random(len(rows)) < screened
    others = _other_links(white, rows[in_screen], variants, genes, floor)
    some = others > 0
    others[some] += _other_links(white, rows[~in_screen], variants[some], genes[some], floor)
    return {"counts": others + 1}


def _other_links(
    white: np.ndarray, rows: np.ndarray, variants: np.ndarray, own: np.ndarray, floor: float
) -> np.ndarray:
    """How many of these rows each variant is linked to, besides its ``own``."""
    counts = np.zeros(len(variants), dtype=np.int64)
    for top in range(0, len(rows), TILE_ROWS):
        tile = rows[top : top + TILE_ROWS]
        row, variant = np.nonzero(np.abs(white[tile] @ variants.T) >= floor)
        counts += np.bincount(variant[tile[row] != own[variant]], minlength=len(counts))
    return counts


@compiled()
def _link(
    variants: np.ndarray, white: np.ndarray, genes: np.ndarray, floor: float, seeds: np.ndarray
) -> np.ndarray:
    """Permute each variant, in place, to a random order among those that link it to its gene.

    Two samples swap genotypes unless that would lose the link. Gives those that reached one.
    """
    n, reached = variants.shape[1], np.zeros(len(variants), dtype=np.bool_)
    size, half, low = np.uint64(n), np.uint64(32), np.uint64(2**32 - 1)
    for draw in range(len(variants)):
        x, y, state = variants[draw], white[genes[draw]], seeds[draw]
        r, tried, mixed = float((x * y).sum()), 0, 0
        while mixed < _MIXING * n and (r >= floor or tried < _CLIMBING * n):
            # Marsaglia's xorshift: NumPy's generator would take most of the time.
            state ^= state << np.uint64(13)
            state ^= state >> np.uint64(7)
            state ^= state << np.uint64(17)
            i, j = (state >> half) * size >> half, (state & low) * size >> half
            change = (x[j] - x[i]) * (y[i] - y[j])
            tried, mixed = tried + 1, mixed + (r >= floor)
            if r + change >= min(r, floor):
                x[i], x[j], r = x[j], x[i], r + change
        reached[draw] = r >= floor
    return reached
