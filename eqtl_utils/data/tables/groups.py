"""Which phenotypes belong together, such as the exons or introns of one gene."""

import re
from collections.abc import Collection

from ...support.errors import InputError, examples
from ...support.paths import PathLike
from .gene_positions import CHROM_NAMES
from .numbers import MISSING
from .reading import Table, naming, read_table

_PHENOTYPE_NAMES = ("phenotypeid", "pid", "phenotype", "transcriptid", "exonid", "intron", "id")
_GROUP_NAMES = ("groupid", "gid", "group", "cluster", "clu", "geneid", "gene", "genes")
# LeafCutter names an intron chr22:100:200:clu_7_+, and numbers clusters across the genome.
_CLUSTER = re.compile(r"[^:]+:\d+:\d+:(clu_\d+[^:]*)(:.*)?")
_EXPECTED = "Give two columns, phenotype and group, or a QTLtools BED with the group in its fifth."


def read_groups(path: PathLike, phenotypes: Collection[str]) -> dict[str, str]:
    """The group of each of ``phenotypes`` that the file gives one.

    It reads tensorQTL's and LeafCutter's two columns, a table with named columns, the group column
    of a QTLtools BED, and a table of LeafCutter's introns, whose ids name their clusters.
    """
    with naming(path):
        known = set(phenotypes)
        listed = _listed(read_table(path), known)
        groups: dict[str, str] = {}
        for name, group in listed:
            if name not in known or group.lower() in MISSING:
                continue
            if groups.setdefault(name, group) != group:
                raise InputError(
                    f"the phenotype {name!r} is in two groups, {groups[name]!r} and {group!r}. "
                    "Keep one, or copy its row of the expression table under a second id."
                )
        if not groups:
            raise InputError(
                f"no phenotype has a group. The expression table has {examples(phenotypes)}, and "
                f"this file has {examples(name for name, _ in listed)}. {_EXPECTED}"
            )
    return groups


def _listed(table: Table, known: set[str]) -> list[tuple[str, str]]:
    is_bed = len(table.header) > 4 and table.find(*CHROM_NAMES) == 0 and table.is_numeric(1).all()
    names = 3 if is_bed else table.find(*_PHENOTYPE_NAMES)
    groups = next((j for n in _GROUP_NAMES if (j := table.find(n)) not in (None, names)), None)
    if is_bed and groups is None and len(table.header) > 6 and _is_strand(table.column(5)):
        groups = 4 if not table.is_numeric(4).all() else None
    if not is_bed and len(table.header) == 2 and None in (names, groups):
        table = table.without_header()
        names, groups = 0, 1
        if known.isdisjoint(table.column(0)) and not known.isdisjoint(table.column(1)):
            raise InputError("the phenotypes are in the second column. Put them first.")
    ids = table.column(names or 0)
    if groups is not None:
        return list(zip(ids, table.column(groups), strict=True))
    if clusters := [(name, found[1]) for name in ids if (found := _CLUSTER.fullmatch(name))]:
        return clusters
    raise InputError(f"no groups are in the columns {examples(table.header, 6)}. {_EXPECTED}")


def _is_strand(cells: list[str]) -> bool:
    return set(cells) <= {"+", "-", "."}
