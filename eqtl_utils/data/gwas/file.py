"""A GWAS file as chunks of text cells, so that its size does not matter."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import polars as pl
import yaml

from ...support import limits
from ...support.errors import InputError
from ..builds import build_named_in
from ..streams import check_line_length, open_bytes
from ..tables.binary import PARQUET_MAGIC, WORKBOOK_MAGIC
from ..tables.reading import naming
from .columns import check_columns, find_columns, format_of, roles_in

CHUNK_CHARACTERS = 2**23
_MOST_LINES_ABOVE, _LONGEST_HEADER = 1000, 2**16


class _Header(NamedTuple):
    names: list[str]
    separator: str  # a space stands for any run of spaces and tabs
    above: list[str]


class GwasFile:
    """Only the header is read at once.

    Attributes:
        columns: the name of the column in each role.
        metadata: what the GWAS Catalog's ``-meta.yaml`` beside the file says, if it is there.
        build: the genome build, if that, a comment or the file's name says.
    """

    def __init__(self, path: Path, named: Mapping[str, str] | None = None) -> None:
        self.path, named = path, named or {}
        with _text(path) as text:
            self._header = header = _find_header(text, path, set(named.values()))
        with naming(path):
            self._roles = find_columns(header.names, named)
            check_columns(self._roles, header.names)
        self.columns = {role: header.names[n] for role, n in self._roles.items()}
        self.format, self.metadata = format_of(header.names), _metadata(path)
        said = [str(self.metadata.get("genome_assembly")), *header.above]
        self.build = build_named_in([*said, path.name.replace("build", " ")])

    def chunks(self) -> Iterator[pl.DataFrame]:
        """Text in a column for each role, with the ``line`` that it came from."""
        names, separator, above = self._header
        with _text(self.path) as text:
            for _ in range(line := len(above) + 1):
                text.readline()
            while block := text.read(CHUNK_CHARACTERS):
                rest = text.readline(limits.LINE_BYTES + 1)
                check_line_length(self.path, line + block.count("\n") + 1, len(rest))
                block = (block + rest).removesuffix("\n") + "\n"
                block = _single_spaced(block) if separator == " " else block
                count = block.count("\n")
                if block.count(separator) != count * (len(names) - 1) or "\n#" in block:
                    block = self._evened(block, line)
                cells = self._parsed(block, line)
                yield cells.with_columns(line=pl.int_range(pl.len()) + line + 1)
                line += count

    def _parsed(self, block: str, line: int) -> pl.DataFrame:
        names, separator, _ = self._header
        header = separator.join(f"c{n}" for n in range(len(names)))
        try:
            table = pl.read_csv(
                f"{header}\n{block}".encode(),
                separator=separator,
                columns=[f"c{n}" for n in sorted(set(self._roles.values()))],
                infer_schema=False,
            )
        except pl.exceptions.PolarsError as error:
            cause = str(error).splitlines()[0][:200]
            raise InputError(f"{self.path}: cannot be read after line {line} ({cause}).") from None
        return table.select(pl.col(f"c{n}").alias(role) for role, n in self._roles.items())

    def _evened(self, block: str, first: int) -> str:
        """Comments and blank lines become empty rows. Any other uneven line is an error."""
        names, separator, _ = self._header
        lines = block.split("\n")[:-1]
        for n, line in enumerate(lines):
            if line.startswith("#") or not line.replace(separator, "").strip():
                lines[n] = separator * (len(names) - 1)
            elif line.count(separator) != len(names) - 1:
                cells = _cells(line, separator)
                if len(cells) < len(names) or any(cells[len(names) :]):
                    raise InputError(
                        f"{self.path}, line {first + n + 1}: {len(cells)} values, where the header "
                        f"has {len(names)}. The file may be truncated or damaged."
                    )
                extra = len(cells) - len(names)
                lines[n] = line.rsplit(separator, extra)[0] if extra else line
        return "\n".join(lines) + "\n"


@contextmanager
def _text(path: Path) -> Iterator[IO[str]]:
    with open_bytes(path) as stream:
        start = stream.peek(4)[:4]  # type: ignore[attr-defined]
        if start in (PARQUET_MAGIC, *WORKBOOK_MAGIC):
            raise InputError(f"{path}: not a text file. Unpack it, or save it as a text table.")
        wide = start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        with io.TextIOWrapper(stream, "utf-16" if wide else "utf-8-sig", errors="replace") as text:
            yield text


def _find_header(text: IO[str], path: Path, named: set[str]) -> _Header:
    """The first line with three known names, or else the first that is no comment."""
    lines: list[str] = []
    while len(lines) < _MOST_LINES_ABOVE and (line := text.readline(_LONGEST_HEADER)):
        lines.append(line.rstrip("\n"))
    filled = [n for n, line in enumerate(lines) if line.strip() and not line.startswith("##")]
    if len(filled) < 2:
        raise InputError(f"{path}: it has no variants. Is this the right file?")

    def split(line: str) -> tuple[list[str], str]:
        separator = next((mark for mark in "\t;,|" if line.count(mark) > 1), " ")
        return _cells(line, separator), separator

    def is_header(n: int) -> bool:
        names, _ = split(lines[n])
        return roles_in(names) + len(named & set(names)) >= 3 and not lines[n + 1].startswith("#")

    at = next(filter(is_header, filled[:-1]), filled[0])
    names, separator = split(lines[at])
    while len(names) > 1 and not names[-1]:
        names.pop()
    below = lines[next(n for n in filled if n > at)]
    if separator == "\t" and "\t" not in below:
        separator = " "
    if len(first := _cells(below, separator)) == len(names) + 1 and first[-1]:
        names.insert(0, "")  # R writes no name over its row names
    return _Header(names, separator, lines[:at])


def _cells(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator))]
    except csv.Error:
        return [line[:100]]


def _single_spaced(block: str) -> str:
    block = block.replace("\t", " ")
    while "  " in block:
        block = block.replace("  ", " ")
    return block.replace("\n ", "\n").replace(" \n", "\n").removeprefix(" ")


def _metadata(path: Path) -> dict[str, Any]:
    for name in path.name, re.sub(r"\.b?gz$", "", path.name):
        if (beside := path.with_name(f"{name}-meta.yaml")).is_file():
            try:
                with beside.open("rb") as file:
                    given = yaml.load(file.read(2**20), yaml.BaseLoader)
                sizes = [int(group.get("sample_size", 0)) for group in given.get("samples", [])]
                cases = [int(group.get("case_count", 0)) for group in given.get("samples", [])]
            except (yaml.YAMLError, AttributeError, TypeError, ValueError):
                raise InputError(f"{beside}: cannot be read. Correct it, or move it.") from None
            build = given.get("genome_assembly")
            build = build if isinstance(build, str) else None
            return {"genome_assembly": build, "n": sum(sizes), "n_cases": sum(cases)}
    return {}
