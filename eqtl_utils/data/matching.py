"""The one place where samples and chromosomes are matched between files."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import polars as pl

from ..support.errors import InputError, examples

_LIKELY_CAUSES: dict[str, Callable[[str], str]] = {
    "they differ in upper and lower case": str.lower,
    "R has renamed them (X in front of a digit, a dot for a dash): read the table in R with "
    "check.names = FALSE": lambda name: re.sub(r"\W", ".", re.sub(r"^X(?=\d)", "", name)),
    "a spreadsheet has dropped leading zeros": lambda name: name.lstrip("0"),
    "ids that are numbers were saved with a decimal point": lambda name: name.removesuffix(".0"),
}
_UNKNOWN_CAUSE = (
    "They may come from different studies, or one may name donors and the other libraries."
)
_REMEDY = (
    "Rename them, or give a sample map (--sample-map): two columns, the table's id and the "
    "genotypes' id."
)


@dataclass(frozen=True)
class SampleMatch:
    """The samples that every source has, in the first source's order, and each one's others."""

    samples: list[str]
    left_out: dict[str, list[str]]


def match_samples(sources: Mapping[str, Sequence[str]]) -> SampleMatch:
    """Match samples by name across sources, which are keyed by what to call them in a message.

    >>> match_samples({"genotypes": ["a", "b", "c"], "counts": ["c", "a"]})
    SampleMatch(samples=['a', 'c'], left_out={'genotypes': ['b'], 'counts': []})
    """
    (shared_by, first), *others = sources.items()
    common = list(first)
    for label, names in others:
        present = set(names)
        if present.isdisjoint(common):
            raise InputError(
                f"No sample is in both {shared_by} ({examples(common)}) and {label} "
                f"({examples(names)}). {_likely_cause(common, names) or _UNKNOWN_CAUSE} {_REMEDY}"
            )
        if not present.issuperset(common):
            shared_by = f"{shared_by} with {label}"
        common = [name for name in common if name in present]
    kept = set(common)
    left_out = {label: [n for n in names if n not in kept] for label, names in sources.items()}
    return SampleMatch(common, left_out)


def explain_losses(sources: Mapping[str, Sequence[str]], measured: str) -> list[str]:
    """Warnings about ids that only just miss the first source's, and about losing most samples.

    Args:
        measured: the source whose samples were all meant to be used. Others often hold more.
    """
    (first_label, first), *others = sources.items()
    present = {label: set(names) for label, names in sources.items()}
    concerns = []
    for label, names in others:
        theirs = [name for name in names if name not in present[first_label]]
        ours = [name for name in first if name not in present[label]]
        if cause := _likely_cause(ours, theirs):
            concerns.append(
                f"{len(theirs):,} of the {len(names):,} samples of {label} are left out "
                f"({examples(theirs)}), as they are not in {first_label} (unmatched there: "
                f"{examples(ours)}). {cause} {_REMEDY}"
            )
    wanted, used = sources[measured], set.intersection(*present.values())
    if not concerns and len(used) <= len(wanted) / 2:
        absent = {label: [n for n in wanted if n not in present[label]] for label in sources}
        causes = "; ".join(
            f"{len(names):,} are missing from {label} ({examples(names)})"
            for label, names in absent.items()
            if names
        )
        concerns.append(
            f"Only {len(used):,} of the {len(wanted):,} samples of {measured} are used: {causes}. "
            "If that is not what you meant, check those files' ids and missing values."
        )
    return concerns


def known_ids(samples: Collection[str] | None) -> frozenset[str]:
    return frozenset(() if samples is None else map(str, samples))


@lru_cache(maxsize=4096)
def chromosome_key(name: str) -> str:
    """One spelling for ``22`` and ``chr22``, ``MT`` and ``chrM``, ``X`` and PLINK's ``PAR1``."""
    bare = name.upper().removeprefix("CHR")
    return {"M": "MT", "XY": "X", "PAR1": "X", "PAR2": "X"}.get(bare, bare)


def chromosome_keys(names: pl.Series) -> pl.Series:
    """:func:`chromosome_key` of each name. A null stays one."""
    keys = {name: chromosome_key(name) for name in names.drop_nulls().unique()}
    return names.cast(pl.String).replace(keys)


def _likely_cause(first: Sequence[str], second: Sequence[str]) -> str | None:
    for cause, simplify in _LIKELY_CAUSES.items():
        if set(map(simplify, first)) & set(map(simplify, second)):
            return f"Most likely {cause}."
    for short, long in (first, second), (second, first):
        for name in short[:50]:
            pattern = re.compile(rf"(^|[\W_]){re.escape(name)}($|[\W_])")
            longer = next((other for other in long[:5000] if pattern.search(other)), None)
            if longer:
                return f"Most likely one side has a prefix or suffix: {name!r} against {longer!r}."
    return None
