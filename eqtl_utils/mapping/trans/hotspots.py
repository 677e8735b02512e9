"""From each variant's count of linked genes to distinct hotspots, each with its genes."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ..driver import Run
from ..t_test import slopes
from .correlation import Correlator
from .hotspot_null import CountNull
from .job import Job
from .schemas import HOTSPOT_GENES, HOTSPOTS
from .traits import Traits

_MOST_CANDIDATES, _CIS_GENES = 500, 5
# The least share of a peak's variance that the other peaks must leave.
_APART = 0.01
# A hotspot spans the variants with this r² to its peak, and this share of its genes.
_SPAN_R2, _SPAN_GENES = 0.5, 0.5


@dataclass(frozen=True, eq=False)
class Rules:
    """For each level: the least |r| of a link, and the fewest links of a hotspot."""

    floors: np.ndarray
    thresholds: np.ndarray


class Peak(NamedTuple):
    """``genes`` are linked to it from afar, and have ``tests``. ``local`` ones are nearby."""

    site: dict[str, Any]
    counts: np.ndarray
    genes: np.ndarray
    tests: dict[str, np.ndarray]
    local: np.ndarray


def find_hotspots(
    run: Run, job: Job, traits: Traits, links: np.ndarray, rules: Rules
) -> list[Peak]:
    """The largest first."""
    passing = np.flatnonzero((links >= rules.thresholds[:, None]).any(axis=0))
    chromosomes, total = job.genome.chromosome_of(passing), links.sum(axis=0)
    calls = [
        partial(_peaks, job, traits, rules, number, _thinned(passing[chromosomes == number], total))
        for number in np.unique(chromosomes)
    ]
    found = dict(run.runner(calls))
    peaks = [peak for number in range(len(calls)) for peak in found[number]]
    return sorted(peaks, key=lambda peak: -peak.counts[0])


def hotspot_tables(
    peaks: list[Peak], genes: pl.DataFrame, nulls: list[CountNull]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """``HOTSPOTS`` and ``HOTSPOT_GENES``. ``genes`` are those that were tested."""
    rows, members = [], [HOTSPOT_GENES.to_frame()]
    for number, peak in enumerate(peaks, 1):
        near = genes[peak.local].sort((pl.col("tss") - peak.site["pos"]).abs(), "phenotype_id")
        names = near.select(pl.coalesce("gene_name", "phenotype_id")).to_series()[:_CIS_GENES]
        rows.append(
            peak.site
            | dict(zip(["n_genes", "n_strong"], peak.counts.tolist(), strict=True))
            | {"pval": min(map(CountNull.chance, nulls, peak.counts))}
            | {"hotspot_id": number, "cis_genes": ", ".join(names) or None}
        )
        own = genes[peak.genes].with_columns(hotspot_id=number, **peak.tests)
        own = own.select(HOTSPOT_GENES.names()).cast(HOTSPOT_GENES)
        members.append(own.sort("pval_nominal", "phenotype_id"))
    return pl.DataFrame(rows, HOTSPOTS), pl.concat(members)


def _thinned(candidates: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Where there are too many, the best of each run of neighbours."""
    runs = np.array_split(candidates, min(len(candidates), _MOST_CANDIDATES))
    return np.array([run[counts[run].argmax()] for run in runs])


def _peaks(
    job: Job, traits: Traits, rules: Rules, chromosome: int, candidates: np.ndarray
) -> list[Peak]:
    every, sites = job.correlator(chromosome), job.genome.sites(candidates)
    variants = job.genome.load(sites, every.adjustment.basis)
    r = every.against(variants.unit)[traits.test_row]
    active = np.flatnonzero((np.abs(r) >= rules.floors[0]).any(axis=1))
    distant = traits.is_distant(candidates)[active]
    links = _Links(r[active], variants.unit @ variants.unit.T, distant, rules)
    chosen, peaks = links.select(), []
    for top in chosen:
        linked = links.members([other for other in chosen if other != top])
        counts, genes = linked.sum(axis=1), active[linked[0, :, top]]
        near = (links.ld[top] ** 2 >= _SPAN_R2) & (counts[0] >= _SPAN_GENES * len(genes))
        span = sites["pos"].to_numpy()[near]
        site = sites.row(top, named=True) | {"start": int(span.min()), "end": int(span.max())}
        tests = _tests(every.take(genes), variants.unit[top], variants.length[top])
        local = active[~distant[:, top] & (np.abs(links.r[:, top]) >= rules.floors[0])]
        peaks.append(Peak(site, counts[:, top], genes, tests, local))
    return peaks


@dataclass(frozen=True, eq=False)
class _Links:
    """Some genes against one chromosome's candidates, whose own correlations are ``ld``."""

    r: np.ndarray
    ld: np.ndarray
    distant: np.ndarray
    rules: Rules

    def given(self, others: list[int]) -> np.ndarray:
        """Levels x genes x candidates: the links that hold both alone and given those peaks."""
        size, apart = np.abs(self.r), np.ones(len(self.ld))
        if others:
            whitening = np.linalg.inv(np.linalg.cholesky(self.ld[np.ix_(others, others)]))
            shared, explained = whitening @ self.ld[others], self.r[:, others] @ whitening.T
            apart, left = 1 - (shared**2).sum(axis=0), 1 - (explained**2).sum(axis=1)
            scale = np.sqrt(np.maximum(np.outer(left, apart), 1e-9))
            size = np.minimum(size, np.abs(self.r - explained @ shared) / scale)
        return (size >= self.rules.floors[:, None, None]) & self.distant & (apart > _APART)

    def members(self, others: list[int]) -> np.ndarray:
        """The same, and the links that are stronger than the gene's to any of those peaks."""
        size = np.abs(self.r)
        nearest = size > size[:, others].max(axis=1, initial=0)[:, None]
        alone = self.given([])
        return self.given(others) | (alone & nearest)

    def select(self) -> list[int]:
        """Forward selection. Each peak is then placed again given the rest, or dropped.

        The first to be chosen often lies between two true hotspots, and draws on both.
        """
        chosen: list[int] = []
        while found := self._best(chosen):
            chosen += found
        if len(chosen) > 1:
            for _ in range(len(chosen)):
                chosen = chosen[1:] + self._best(chosen[1:])
        while failing := [
            top for top in chosen if not self._scores([o for o in chosen if o != top])[top]
        ]:
            chosen.remove(failing[-1])
        return chosen

    def _best(self, others: list[int]) -> list[int]:
        scores = self._scores(others)
        return [int(scores.argmax())] if scores.any() else []

    def _scores(self, others: list[int]) -> np.ndarray:
        """0 for a candidate that is no hotspot. Ties go to the one with the stronger links."""
        linked = self.given(others)
        counts = linked.sum(axis=1)
        passes = (counts >= self.rules.thresholds[:, None]).any(axis=0)
        strength = (linked[0] * self.r**2).sum(axis=0) / np.maximum(counts[0], 1)
        return passes * (counts.sum(axis=0) + strength.round(6))


def _tests(genes: Correlator, unit: np.ndarray, length: float) -> dict[str, np.ndarray]:
    slope_unit = genes.norm * genes.scales(unit[None])[genes.level, 0] / length
    return slopes(genes.against(unit[None])[:, 0], slope_unit, genes.adjustment.dof)
