"""The pairs under the threshold, written a part at a time."""

from pathlib import Path

import numpy as np
import polars as pl

from ...support.files import write_parquet
from ..t_test import p_values, slopes
from .genome import Genome
from .job import Saved
from .scan import overflow
from .schemas import PAIRS
from .settings import TransSettings

_PART = 250_000


def feasible_threshold(settings: TransSettings, n_tests: int) -> float:
    """Past this, chance alone would give over twice ``max_pairs``, only for them to be dropped."""
    return min(settings.pval_threshold, max(2 * settings.max_pairs, 1000) / n_tests)


def write_pairs(
    pieces: Saved,
    genome: Genome,
    names: pl.Series,
    dof: int,
    threshold: float,
    most: int,
    folder: Path,
) -> tuple[int, float]:
    """Gives how many were kept, and the p-value under which all were."""
    sizes, cut = np.zeros(0, dtype=np.float32), 0.0
    for found in pieces:
        sizes = np.r_[sizes, np.abs(found["pairs"]["r"])]
        cut = max(cut, overflow(sizes, most))
        sizes = sizes[sizes > cut]
    folder.mkdir(parents=True, exist_ok=True)
    count = 0
    for piece, found in zip(genome.pieces(), pieces, strict=True):
        pairs, facts = found["pairs"], found["facts"]
        pairs = pairs[np.abs(pairs["r"]) > cut]
        pairs, sites = pairs[np.lexsort([pairs["variant"], pairs["gene"]])], genome.table_of(piece)
        for part, at in enumerate(range(0, len(pairs), _PART)):
            some = pairs[at : at + _PART]
            own = some["variant"] - piece.first
            table = tests_table(sites[own], facts[own], some["r"], some["slope_unit"], dof)
            table = table.with_columns(phenotype_id=names.gather(some["gene"].copy()))
            table = table.filter(pl.col("pval_nominal") <= threshold).select(PAIRS.names())
            write_parquet(table, folder / f"part-{piece.number:05}-{part:04}.parquet")
            count += table.height
    return count, min(threshold, float(p_values(np.array(cut), dof)))


def tests_table(
    sites: pl.DataFrame, facts: np.ndarray, r: np.ndarray, slope_unit: np.ndarray, dof: int
) -> pl.DataFrame:
    """The columns of ``PAIRS``, but for the gene."""
    counted = {"ma_samples": facts[:, 1].astype(np.int64), "ma_count": facts[:, 2].astype(np.int64)}
    own = pl.DataFrame({"af": facts[:, 0]} | counted | slopes(r, slope_unit, dof))
    return sites.rename({"chrom": "variant_chrom"}).hstack(own).select(PAIRS.names()[1:])
