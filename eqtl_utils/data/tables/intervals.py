"""Annotations of the genome, from BED files: stretches of bases, each in a category."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from ...support.errors import InputError, examples
from ...support.paths import PathLike
from ..builds import build_named_in
from ..matching import chromosome_keys
from ..streams import decode, open_bytes, read_bytes
from .binary import PARQUET_MAGIC, WORKBOOK_MAGIC
from .gene_positions import whole_bases
from .reading import Table, naming, read_table, text_table

MOST_CATEGORIES = 200
# A fourth column names intervals, not categories, if it has this many values and few repeats.
_MANY_NAMES, _FEW_REPEATS = 20, 5
_BROWSER_LINE = re.compile(r"(?m)^(?:track|browser)[ \t].*")
_SUFFIXES = re.compile(r"(?i)(\.(bed|narrowpeak|broadpeak|txt|tsv|csv|xlsx|gz|bgz|zip|bz2|zst))+$")
_PLINK_BED, _BIG_BED = b"\x6c\x1b", b"\xeb\xf2\x89\x87"


@dataclass(frozen=True, eq=False)
class Annotations:
    """Categories of bases.

    Attributes:
        names, files: of each category, and the name of the file that it came from.
        intervals: ``category`` (a place in ``names``), ``chromosome`` (its key), ``start`` and
            ``end``, which count from 1 and are included. Those of a category are sorted and apart.
        builds: the genome builds that headers name, each with a file that names it.
    """

    names: list[str]
    files: list[str]
    intervals: pl.DataFrame
    builds: dict[str, Path]
    notes: list[str]


def read_annotations(paths: Sequence[PathLike]) -> Annotations:
    """A file's categories are the values of its fourth column, or else it is one category."""
    parts: list[pl.DataFrame] = []
    builds: dict[str, Path] = {}
    notes: list[str] = []
    distinct = list({Path(path).resolve(): Path(path) for path in paths}.values())
    stems = [_SUFFIXES.sub("", path.name) for path in distinct]
    for path, stem in zip(distinct, stems, strict=True):
        label = stem if stem and stems.count(stem) == 1 else str(path)
        with naming(path):
            table, build = _bed_table(path)
            parts.append(_intervals(table, label, notes).with_columns(file=pl.lit(label)))
        builds |= {build: path} if build else {}
    every = pl.concat(parts)
    categories = every.select("file", "name").unique(maintain_order=True).with_row_index("category")
    if categories.height > MOST_CATEGORIES:
        raise InputError(
            f"The annotations have {categories.height:,} categories, over the limit of "
            f"{MOST_CATEGORIES}. Merge some, or keep only the first three columns of a file."
        )
    shared = pl.col("name").is_duplicated()
    names = categories.select(
        pl.when(shared).then(pl.format("{} ({})", "name", "file")).otherwise("name")
    )
    intervals = _merged(every.join(categories, ["file", "name"]))
    return Annotations(
        names.to_series().to_list(), categories["file"].to_list(), intervals, builds, notes
    )


def _bed_table(path: Path) -> tuple[Table, str | None]:
    with open_bytes(path) as stream:
        start = stream.read(4)
    if start.startswith(_PLINK_BED):
        raise InputError("these are PLINK genotypes. --annotations takes BED files of intervals.")
    if start.startswith(_BIG_BED):
        raise InputError("this is a bigBed file. Convert it with bigBedToBed.")
    table, build = None, None
    if not start.startswith((PARQUET_MAGIC, *WORKBOOK_MAGIC)):
        text = decode(read_bytes(path), path)[0]
        head = text[:100_000].splitlines()
        build = build_named_in(x for x in head if x.startswith("#") or _BROWSER_LINE.match(x))
        table = text_table(_BROWSER_LINE.sub("", text), path)
    table = table or read_table(path)
    if len(table.header) < 3:
        raise InputError("a BED file needs three columns: chromosome, start and end.")
    headless = any(cell[:1].isdigit() for cell in table.header[1:3])
    return table.without_header() if headless else table, build


def _intervals(table: Table, label: str, notes: list[str]) -> pl.DataFrame:
    if not table.height:
        raise InputError("there are no intervals.")
    start, end = whole_bases(table, [1, 2]).T
    if (end < start).any():
        place = table.place(int((end < start).argmax()), 2)
        raise InputError(f"{place}: the interval ends before it starts.")
    chroms, width = pl.Series(table.ids(0, "chromosome")), len(table.header)
    names = pl.repeat(label, table.height, eager=True)
    if width > 3:
        given = table.cells.gather_every(width, 3)
        count = given.n_unique()
        is_label = count > _MANY_NAMES and count * _FEW_REPEATS > table.height
        is_label |= count == table.height > 1 and given.str.contains(r"\d$").all()
        is_score = given.str.contains(r"^-?\d*\.\d+$").any() and table.is_numeric(3).all()
        if is_label or is_score:
            notes.append(
                f"{table.path.name} is one category: its fourth column ({examples(given[:2])}) "
                "names or scores each interval."
            )
        else:
            names = given.replace(["", "."], label)
    # BED counts from 0 and leaves out the end. A single base is sometimes written start = end.
    columns = {
        "chromosome": chromosome_keys(chroms),
        "start": np.minimum(start + 1, end),
        "end": end,
    }
    return pl.DataFrame({"name": names} | columns)


def _merged(intervals: pl.DataFrame) -> pl.DataFrame:
    key = "category", "chromosome"
    reach = pl.col("end").cum_max().shift(fill_value=-1).over(key)
    runs = intervals.sort(*key, "start").with_columns(run=(pl.col("start") > reach).cum_sum())
    merged = runs.group_by("run", maintain_order=True).agg(pl.first(*key, "start"), pl.max("end"))
    return merged.drop("run")
