"""One pass of some rows over a piece of the genome, a tile at a time, keeping only summaries."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...support.kernels import compiled
from .correlation import Correlator
from .genome import Genome, Piece, Variants

# A tile of correlations stays in the processor's cache until it has been summarised.
TILE_ROWS, TILE_VARIANTS = 512, 1024
# Of variants in perfect LD the first leads, whatever the rounding.
TIE = 1e-6
DISTANT, LOCAL = 0, 1


class Watch(NamedTuple):
    """What to look for in each row, besides its largest correlation in each segment.

    Attributes:
        local: rows x 2: the range of variants that are not distant.
        pair_floor: for each row, the least |r| of a pair that is kept.
        link_floors: rows x levels: the least |r| at which it counts towards a hotspot.
        best, lead: rows x (``DISTANT``, ``LOCAL``): the largest |r| so far, and its variant.
    """

    local: np.ndarray
    pair_floor: np.ndarray
    link_floors: np.ndarray
    best: np.ndarray
    lead: np.ndarray

    @classmethod
    def nothing(cls, n_rows: int) -> "Watch":
        never, none = np.full((n_rows, 2), np.inf), np.zeros((n_rows, 2), dtype=np.int64)
        return cls(none, never[:, 0].copy(), never, never.copy(), none.copy())


class Batch(NamedTuple):
    """What one batch of variants gave.

    Attributes:
        links: levels x variants: how many rows reached each floor.
        pairs: for each tile: the rows, the variants' numbers, r, and the slope if r were 1.
    """

    variants: Variants
    links: np.ndarray
    pairs: list[tuple[np.ndarray, ...]]


class Sweep:
    """``profile`` is rows x the piece's segments, of which the first is ``first_segment``."""

    def __init__(self, genome: Genome, piece: Piece, rows: Correlator, watch: Watch) -> None:
        self._genome, self._piece, self._rows, self._watch = genome, piece, rows, watch
        self.first_segment, last = self._segments([piece.first, piece.last - 1])
        self.profile = np.zeros((len(rows.level), last + 1 - self.first_segment), np.float32)

    def batches(self) -> Iterator[Batch]:
        rows, first = self._rows, self._piece.first
        single = rows.weighted(np.float32)
        scratch = np.empty(TILE_ROWS * TILE_VARIANTS, dtype=np.float32)
        kept = np.empty(len(scratch), dtype=np.int32)
        for sites in self._genome.table_of(self._piece).iter_slices(TILE_VARIANTS):
            variants = self._genome.load(sites, rows.adjustment.basis)
            unit, width = variants.unit.astype(np.float32), sites.height
            scales, (low, high) = rows.scales(unit), self._segments([first, first + width - 1])
            cuts = np.clip(self._genome.edges[low : high + 2] - first, 0, width)
            links = np.zeros((self._watch.link_floors.shape[1], width), dtype=np.int32)
            pairs: list[tuple[np.ndarray, ...]] = []
            for top in range(0, len(single), TILE_ROWS):
                some = single[top : top + TILE_ROWS]
                tile = np.matmul(some, unit.T, out=scratch[: len(some) * width].reshape(-1, width))
                if rows.adjustment.kinship:
                    _rescale(tile, scales, rows.level[top:])
                place = top, first, low - self.first_segment
                if count := _summarise(tile, *place, cuts, *self._watch, self.profile, links, kept):
                    row, column = np.divmod(kept[:count], width)
                    slope = rows.norm[top + row] * scales[rows.level[top + row], column]
                    slope /= variants.length[column]
                    pairs.append((top + row, first + column, scratch[kept[:count]], slope))
            yield Batch(variants, links, pairs)
            first += width

    def _segments(self, variants: list[int]) -> list[int]:
        return (np.searchsorted(self._genome.edges, variants, side="right") - 1).tolist()


@compiled()
def _rescale(tile: np.ndarray, scales: np.ndarray, level: np.ndarray) -> None:
    for i in range(len(tile)):
        row, scale = tile[i], scales[level[i]]
        for j in range(len(row)):
            row[j] *= scale[j]


@compiled()
def _summarise(
    tile: np.ndarray,
    first_row: int,
    first_variant: int,
    first_segment: int,
    cuts: np.ndarray,
    local: np.ndarray,
    pair_floor: np.ndarray,
    link_floors: np.ndarray,
    best: np.ndarray,
    lead: np.ndarray,
    profile: np.ndarray,
    links: np.ndarray,
    kept: np.ndarray,
) -> int:
    """Fold a tile into the summaries. ``kept`` gets the places of its pairs, which are counted."""
    bits, count = tile.view(np.int32), 0
    for i in range(len(tile)):
        row = first_row + i
        near, far = local[row, 0] - first_variant, local[row, 1] - first_variant
        floor = min(pair_floor[row], link_floors[row, 0])
        for segment in range(len(cuts) - 1):
            start, stop = cuts[segment], cuts[segment + 1]
            # Without their signs, floats sort as their bits do, and that loop is vectorised.
            run, top = bits[i, start:stop], np.int32(0)
            for j in range(len(run)):
                top = max(top, np.int32(run[j] & 0x7FFFFFFF))
            largest = np.int32(top).view(np.float32)
            at = first_segment + segment
            profile[row, at] = max(profile[row, at], largest)
            if largest < min(floor, best[row, DISTANT]) and (far <= start or stop <= near):
                continue
            for j in range(start, stop):
                size, kind = abs(tile[i, j]), LOCAL if near <= j < far else DISTANT
                if size > best[row, kind] + TIE:
                    best[row, kind], lead[row, kind] = size, first_variant + j
                if size >= floor and kind == DISTANT:
                    for level in range(len(links)):
                        links[level, j] += size >= link_floors[row, level]
                    if size >= pair_floor[row] and size > 0:
                        kept[count] = i * tile.shape[1] + j
                        count += 1
    return count
