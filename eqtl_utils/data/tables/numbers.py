"""Numbers as people and spreadsheets write them."""

import numpy as np
import polars as pl

MISSING = ["", ".", "-", "na", "n/a", "nan", "null", "none", "#n/a", "<na>"]

_SPACED_THOUSANDS = r"^-?\d{1,3}([ \u00a0\u202f']\d{3})+([.,]\d+)?$"


class AmbiguousNumberError(Exception):
    """The cell at ``position`` can be read in two ways."""

    def __init__(self, position: int) -> None:
        self.position = position


def parse_numbers(cells: pl.Series, *, whole: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The values (NaN where missing), and a mask of the cells that are not numbers.

    One convention holds for the whole table, so any cell that settles whether the comma is
    the decimal mark settles it for all.
    """
    values = cells.cast(pl.Float64, strict=False)
    unread = not _is_missing(cells.filter(values.is_null())).all()
    if unread or (whole and cells.str.contains(".", literal=True).any()):
        values = _with_decimal_point(cells, whole).cast(pl.Float64, strict=False)
    numbers = values.to_numpy(writable=True)
    invalid = ~np.isfinite(numbers)
    invalid[invalid] = ~_is_missing(cells.filter(invalid)).to_numpy()
    return numbers, invalid


def _is_missing(cells: pl.Series) -> pl.Series:
    return cells.str.to_lowercase().is_in(MISSING)


def _with_decimal_point(cells: pl.Series, whole: bool) -> pl.Series:
    cells = cells.str.replace("\u2212", "-", literal=True)
    spaced = cells.str.contains(_SPACED_THOUSANDS)
    if spaced.any():
        cells = cells.str.replace_all(r"[ \u00a0\u202f']", "").zip_with(spaced, cells)
    decimal, grouping = (",", ".") if _comma_is_decimal(cells, whole) else (".", ",")
    grouped = cells.str.contains(_grouped(grouping, rf"([{decimal}]\d+)?"))
    plain = cells.str.replace_all(grouping, "", literal=True).zip_with(grouped, cells)
    return plain.str.replace(decimal, ".", literal=True)


def _comma_is_decimal(cells: pl.Series, whole: bool) -> bool:
    if _proves_decimal(cells, ",", "."):
        if not _proves_decimal(cells, ".", ","):
            return True
        # Both marks are decimal somewhere, so a cell that looks grouped cannot be trusted.
        unsure = cells.str.contains(_grouped("[.,]"))
        if unsure.any():
            raise AmbiguousNumberError(int(unsure.arg_true()[0]))
        return True
    if _proves_decimal(cells, ".", ","):
        return False
    unsure = cells.str.contains(_grouped(","))
    if whole and not cells.str.contains(r"^\d{4,}$").any():
        unsure |= cells.str.contains(_grouped("."))
    if unsure.any():
        raise AmbiguousNumberError(int(unsure.arg_true()[0]))
    return False


def _proves_decimal(cells: pl.Series, mark: str, other: str) -> bool:
    fraction = cells.str.contains(rf"^[-+]?\d*[{mark}]\d+([eE][-+]?\d+)?$")
    beside_other = _grouped(other, rf"([{mark}]\d+|[{other}]\d{{3}})")
    return bool((fraction & ~cells.str.contains(_grouped(mark))).any()) or bool(
        cells.str.contains(beside_other).any()
    )


def _grouped(mark: str, tail: str = "") -> str:
    """A pattern for digits in threes, such as 12,345."""
    return rf"^-?[1-9]\d{{0,2}}([{mark.strip('[]')}]\d{{3}})+{tail}$"
