"""The one reader under every kind of table: any file in, a header and text cells out."""

import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import polars as pl

from ...support.errors import InputError, examples
from ...support.paths import PathLike
from ..streams import decode, open_bytes, read_bytes
from .binary import PARQUET_MAGIC, WORKBOOK_MAGIC, parquet_rows, workbook_rows
from .delimited import CELL_BREAK, check_cells, split_rows
from .headers import GENE_ID_NAMES, SAMPLE_ID_NAMES, plain_name, rectangle
from .numbers import AmbiguousNumberError, parse_numbers

_AS_A_TABLE = "a table of genes by samples, as CSV or Parquet"
_NOT_TABLES = {
    (b"\x89HDF\r\n",): "an HDF5 file, such as AnnData's .h5ad or a .loom. Export "
    f"{_AS_A_TABLE}: adata.to_df().T.to_csv('counts.csv'). For single cells, first sum the raw "
    "counts of each donor's cells, one cell type at a time.",
    (b"X\n\0\0\0", b"RDX2\n", b"RDX3\n"): "saved from R (.rds or .RData). Load it in R, and "
    "export the table with write.csv.",
    (b"%%MatrixMarket",): f"a Matrix Market file, which holds no names. Export {_AS_A_TABLE}.",
    (b"BAM\1", b"CRAM\2", b"CRAM\3"): "aligned reads. Count them first, with featureCounts or "
    "HTSeq.",
}


@dataclass(frozen=True)
class Table:
    """A rectangle of text. Ids such as ``007`` stay as typed until a reader asks for numbers."""

    path: Path
    format: str
    header: list[str]
    cells: pl.Series  # row after row, without the header
    lines: list[int]  # the file's line for the header, then for each row (column if flipped)
    flipped: bool = False
    notes: list[str] = field(default_factory=list)

    @property
    def height(self) -> int:
        return len(self.cells) // len(self.header)

    def column(self, index: int) -> list[str]:
        return self.cells.gather_every(len(self.header), index).to_list()

    def ids(self, column: int, kind: str) -> list[str]:
        """A column in which no cell may be empty."""
        names = self.column(column)
        if "" in names:
            place = self.place(names.index(""), column)
            raise InputError(f"{place}: the {kind} is missing. Fill it in, or remove the row.")
        return names

    def find(self, *names: str) -> int | None:
        """The column with one of these names, ignoring case and punctuation."""
        plain = [plain_name(name) for name in self.header]
        return next((plain.index(name) for name in names if name in plain), None)

    def numbers(self, columns: Sequence[int], *, whole: bool = False) -> np.ndarray:
        """These columns as rows x columns of floats, NaN for a missing value.

        ``whole`` says that integers are expected, which makes ``1.234`` suspect.
        """
        whole = whole and self.format.endswith("text")  # other formats store numbers as numbers
        try:
            values, invalid = parse_numbers(self._cells_of(columns), whole=whole)
        except AmbiguousNumberError as error:
            raise self._cell_error(
                self._index(columns)[error.position],
                "could be a decimal or have a thousands separator. Save the table without "
                "thousands separators and with a decimal point.",
            ) from None
        if invalid.any():
            raise self._cell_error(
                self._index(columns)[invalid.argmax()],
                "is not a number. Correct it, write NA for a missing value, or remove the column.",
            )
        return values.reshape(self.height, len(columns))

    def is_numeric(self, column: int) -> np.ndarray:
        """Which cells of a column hold a number."""
        cells = self.cells.gather_every(len(self.header), column)
        return np.isfinite(parse_numbers(cells.str.replace_all(",", ""))[0])

    def transposed(self) -> "Table":
        everything = pl.concat([pl.Series(self.header), self.cells])
        order = np.arange(len(everything)).reshape(-1, len(self.header)).T
        return replace(
            self,
            header=everything.gather(order[0]).to_list(),
            cells=everything.gather(order[1:].ravel()),
            flipped=not self.flipped,
        )

    def without_header(self) -> "Table":
        """The same table for a file whose first row turned out to be data."""
        return replace(
            self,
            header=[f"column {i + 1}" for i in range(len(self.header))],
            cells=pl.concat([pl.Series(self.header), self.cells]),
            lines=self.lines if self.flipped else [self.lines[0], *self.lines],
        )

    def keep_rows(self, keep: Sequence[bool]) -> "Table":
        if (mask := np.asarray(keep, dtype=bool)).all():
            return self
        lines = self.lines if self.flipped else np.array(self.lines)[np.r_[True, mask]].tolist()
        return replace(self, cells=self.cells.filter(mask.repeat(len(self.header))), lines=lines)

    def take_columns(self, columns: Sequence[int]) -> "Table":
        if list(columns) == list(range(len(self.header))):
            return self
        return replace(
            self,
            header=[self.header[j] for j in columns],
            cells=self._cells_of(columns),
            lines=[self.lines[j] for j in columns] if self.flipped else self.lines,
        )

    def with_first(self, column: int) -> "Table":
        return self.take_columns([column, *(j for j in range(len(self.header)) if j != column)])

    def place(self, row: int, column: int) -> str:
        """Where a cell is in the file, for a message."""
        if self.flipped:
            line, name = self.lines[column], self.cells[row * len(self.header)]
        else:
            line, name = self.lines[row + 1], self.header[column]
        return f"{self.path}, line {line}, column {examples([name])}"

    def _cells_of(self, columns: Sequence[int]) -> pl.Series:
        wanted = np.isin(np.arange(len(self.header)), columns)
        if np.array_equal(np.flatnonzero(wanted), columns):  # a mask is quicker, but cannot reorder
            return self.cells.filter(np.tile(wanted, self.height))
        return self.cells.gather(self._index(columns))

    def _index(self, columns: Sequence[int]) -> np.ndarray:
        starts = np.arange(self.height)[:, None] * len(self.header)
        return (starts + np.array(columns, dtype=np.int64)).ravel()

    def _cell_error(self, position: int, problem: str) -> InputError:
        place = self.place(*divmod(int(position), len(self.header)))
        return InputError(f"{place}: {examples([self.cells[int(position)]])} {problem}")


def read_table(path: PathLike) -> Table:
    """Read delimited text (compressed or not, in any common encoding), a workbook or Parquet."""
    path = Path(path)
    with open_bytes(path) as stream:
        start = stream.read(16)
    for magic, what in _NOT_TABLES.items():
        if start.startswith(magic):
            raise InputError(f"{path}: this is {what}")
    data = read_bytes(path)
    if data.startswith(PARQUET_MAGIC):
        return _table(parquet_rows(data, path), path, "Parquet", [])
    if data.startswith(WORKBOOK_MAGIC):
        return _table(workbook_rows(data, path), path, "workbook", [])
    text, code_page = decode(data, path)
    guess = (
        f"{path.name} is not UTF-8: read as {code_page}. If a name looks wrong, save it as UTF-8."
    )
    return text_table(text, path, [guess] if code_page else [])


def text_table(text: str, path: Path, notes: Sequence[str] = ()) -> Table:
    rows, separator = split_rows(text, path)
    return _table(rows, path, f"{separator}-separated text", list(notes))


def _table(rows: list[tuple[int, str]], path: Path, form: str, notes: list[str]) -> Table:
    rows = rectangle(rows, path, notes)
    width = rows[0][1].count(CELL_BREAK) + 1
    check_cells(path, len(rows), len(rows) * width)
    # macOS stores an accent as a character of its own.
    composed = pl.Series([unicodedata.normalize("NFC", row) for _, row in rows])
    cells = composed.str.split(CELL_BREAK).explode(empty_as_null=False)
    if composed.str.contains(r"\s").any():
        cells = cells.str.strip_chars()
    table = Table(path, form, cells[:width].to_list(), cells[width:], [n for n, _ in rows])
    return replace(_without_row_numbers(_without_empty_columns(table)), notes=notes)


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name in front of an error that was raised without knowing it."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from None


def _without_empty_columns(table: Table) -> Table:
    if all(table.header):
        return table
    filled = (table.cells != "").to_numpy().reshape(-1, len(table.header)).sum(axis=0)
    used = [j for j, name in enumerate(table.header) if name or filled[j]]
    return table.take_columns(used) if used else table


def _without_row_numbers(table: Table) -> Table:
    """R's write.csv and pandas put unnamed row numbers in front of the ids."""
    if table.header[0] or len(table.header) < 3 or not all(map(str.isdigit, table.column(0))):
        return table
    following = table.column(1)
    named = plain_name(table.header[1]) in (*GENE_ID_NAMES, *SAMPLE_ID_NAMES, "chr", "chrom", "fid")
    counting = any(table.column(0) == [str(i + k) for i in range(table.height)] for k in (0, 1))
    like_ids = len(set(following)) == table.height and not table.is_numeric(1).any()
    if named or (counting and like_ids):
        return table.take_columns(range(1, len(table.header)))
    return table
