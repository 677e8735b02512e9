"""How far from its gene a variant must lie, so that no cis-eQTL reaches it through LD."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from ...study.covariance import dof_of
from ...study.placement import window_bounds
from .genome import Genome
from .settings import AUTO, CHROMOSOME, TransSettings

USUAL = 5_000_000
_PAIRS = 1000
# LD matters once it adds this much to the chi-square of a perfect cis-eQTL's distant proxy.
_EXCESS, _STANDARD_ERRORS = 0.5, 4


@dataclass(frozen=True)
class Distance:
    """``bases`` is None where only other chromosomes are distant."""

    bases: int | None
    reason: str = ""
    concerns: list[str] = field(default_factory=list)

    def as_record(self) -> dict[str, Any]:
        where = "on another chromosome than the gene"
        if self.bases is not None:
            where += f", or over {self.bases:,} bases from its transcription start site"
        said = f"A variant is distant if it lies {where}. {self.reason}"
        return {"bases": self.bases, "description": said.strip()}


def choose_distance(genome: Genome, basis: np.ndarray, settings: TransSettings) -> Distance:
    asked = settings.min_distance
    if asked == CHROMOSOME:
        return Distance(None)
    bases = max(USUAL, settings.window) if asked == AUTO else int(asked)
    if not (r2 := excess_ld(genome, basis, bases)):
        return Distance(bases)
    seen = f"Variants {bases:,} bases apart are still in LD, with a mean r² of {r2:.2g} over chance"
    if asked != AUTO:
        concern = (
            f"{seen}, so strong cis-eQTLs will be called trans. Raise --min-distance, leave it "
            f"out, or give --min-distance {CHROMOSOME}."
        )
        return Distance(bases, concerns=[concern])
    if len(genome.store.chromosomes) > 1:
        return Distance(None, f"{seen}.")
    while excess_ld(genome, basis, bases):
        bases *= 2
    return Distance(bases, f"{seen}.")


def excess_ld(genome: Genome, basis: np.ndarray, bases: int) -> float:
    """The mean r² of variants just over this far apart, less that of unlinked ones. 0 if slight."""
    anchors = genome.spread(_PAIRS)
    partners, chromosomes = np.full(len(anchors), -1), genome.chromosome_of(anchors)
    for number in np.unique(chromosomes):
        pos, first, here = genome.positions(number), genome.offsets[number], chromosomes == number
        beyond = np.searchsorted(pos, pos[anchors[here] - first] + bases, side="right")
        partners[here] = np.where(beyond < len(pos), first + beyond, -1)
    if not (paired := partners >= 0).any():
        return 0.0
    unit = genome.load(genome.sites(np.r_[anchors, partners[paired]]), basis).unit
    own, dof = unit[: len(anchors)], dof_of(basis)
    linked = np.mean((own[paired] * unit[len(anchors) :]).sum(axis=1) ** 2)
    # Relatives and ancestry correlate any two variants, which is the kinship's business.
    unlinked = np.median((own * np.roll(own, len(own) // 2, axis=0)).sum(axis=1) ** 2) / 0.455
    chance = max(unlinked, 1 / dof)
    needed = max(_EXCESS, _STANDARD_ERRORS * np.sqrt(2 / paired.sum())) * chance
    return float(linked - chance) if linked - chance > needed else 0.0


def local_ranges(genes: pl.DataFrame, genome: Genome, bases: int | None) -> np.ndarray:
    """Genes x 2: the first of the variants that are not distant, and the one after the last."""
    ranges, tss = np.zeros((genes.height, 2), dtype=np.int64), genes["tss"].fill_null(0).to_numpy()
    for number, name in enumerate(genome.store.chromosomes):
        here = genes["chromosome"].eq_missing(name).to_numpy()
        if bases is None:
            ranges[here] = genome.offsets[number : number + 2]
        else:
            bounds = window_bounds(genome.positions(number), tss[here], bases)
            ranges[here] = genome.offsets[number] + np.column_stack(bounds)
    return ranges
