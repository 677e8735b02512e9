"""The study's table of genes: where each starts, its symbol, its model and its group."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ..data.containers import Phenotypes
from ..data.datasets.symbols import gene_symbol
from ..data.matching import chromosome_key, chromosome_keys
from ..data.tables.count_folders import TRANSCRIPTS
from ..data.tables.gene_features import GENE_MODELS
from ..data.tables.gene_positions import (
    NO_STRAND,
    place_genes,
    positions_of,
    read_gene_models,
    unversioned,
)
from ..data.tables.groups import read_groups
from ..data.tables.reading import naming
from ..support.errors import InputError, examples
from .settings import Settings
from .sources import StudySources, is_path
from .statuses import BARELY_EXPRESSED, OK

STRUCTURE = ["strand", "start", "end", "exon_starts", "exon_ends"]


@dataclass(frozen=True, eq=False)
class GeneTable:
    """The measured genes, and every gene that ``--genes`` lists.

    Attributes:
        genes: in input order: phenotype_id, gene_name, group_id (null without groups), chrom, tss,
            chromosome (its key), status, and the ``STRUCTURE`` of its model.
        models: in the form of ``GENE_MODELS``.
    """

    genes: pl.DataFrame
    models: pl.DataFrame
    notes: list[str]
    concerns: list[str]


def gene_table(
    expression: Phenotypes, expressed: np.ndarray, sources: StudySources, settings: Settings
) -> GeneTable:
    notes: list[str] = []
    concerns: list[str] = []
    groups = _groups(expression.genes, sources.groups, notes, concerns)
    models = GENE_MODELS.to_frame()
    if is_path(source := sources.genes):
        models = read_gene_models(source, notes)  # type: ignore[arg-type]
    elif source is None and NO_STRAND in expression.notes:
        notes.append(NO_STRAND)
    placed = _placed(expression, groups, source, models, notes)
    if NO_STRAND in notes:
        notes.remove(NO_STRAND)
        concerns.append(NO_STRAND)
    genes = placed.with_columns(
        chromosome=chromosome_keys(placed["chrom"]),
        status=pl.Series(_statuses(placed, expression.values, expressed, settings)),
        group_id=pl.Series(groups, dtype=pl.String),
    )
    _refuse_scattered_groups(genes)
    return GeneTable(_with_models(genes, models), models, notes, concerns)


def known_symbol(gene_id: str) -> str | None:
    """For results that name no symbols, those that come with the package."""
    return symbol if (symbol := gene_symbol(gene_id)) != gene_id else None


def _groups(names: list[str], source: Any, notes: list[str], concerns: list[str]) -> list[Any]:
    if source is None:
        return [None] * len(names)
    if not (is_path(source) or isinstance(source, Mapping)):
        raise InputError(f"groups must be a path or a dict, not {type(source).__name__}.")
    given = read_groups(source, names) if is_path(source) else source
    alone = [name for name in names if name not in given]
    if len(alone) == len(names):
        raise InputError(f"No phenotype has a group: the table has {examples(names)}.")
    if alone:
        said = f"{len(alone):,} phenotypes are in no group, so each is its own: {examples(alone)}."
        (concerns if 2 * len(alone) > len(names) else notes).append(said)
    return [str(given.get(name, name)) for name in names]


def _placed(
    expression: Phenotypes, groups: list[Any], source: Any, models: pl.DataFrame, notes: list[str]
) -> pl.DataFrame:
    def listed(names: list[str]) -> Any:
        if is_path(source):
            with naming(source):
                return positions_of(names, models, notes)
        return expression.positions if source is None else source

    if (starts := listed(expression.genes)) is None:
        raise InputError(
            "The expression table holds no gene positions. Give --genes: a GTF, GFF3 or BED file, "
            "or a table of gene, chrom and tss."
        )
    placed = place_genes(expression.genes, starts)
    if groups[0] is not None and source is not None:
        # An exon or an intron is seldom listed itself: it starts where its gene does.
        distinct = list(dict.fromkeys(groups))
        of_groups = place_genes(distinct, listed(distinct))
        others = [
            pl.DataFrame({"gene": groups}).join(of_groups, "gene", "left", maintain_order="left")
        ]
        if expression.positions is not None:
            others.append(place_genes(expression.genes, expression.positions))
        for other in others:
            placed = placed.with_columns(pl.col(n).fill_null(other[n]) for n in ("chrom", "tss"))
    if placed["tss"].null_count() == placed.height:
        advice = (
            TRANSCRIPTS if TRANSCRIPTS in expression.notes else "Use one kind of gene id in both."
        )
        raise InputError(
            f"No gene has a position: the expression table has {examples(expression.genes)}, and "
            f"--genes has {examples(starts['gene'])}. {advice}"
        )
    return placed.rename({"gene": "phenotype_id"})


def _statuses(
    placed: pl.DataFrame, table: np.ndarray, expressed: np.ndarray, settings: Settings
) -> list[str]:
    region = settings.gene_region()

    def status(chrom: str | None, tss: int, values: np.ndarray, enough: bool) -> str:
        if chrom is None:
            return "no position"
        if region and not region.contains(chrom, tss):
            return "outside the region"
        if np.isnan(values).any():
            return "missing values"
        if np.ptp(values) == 0:
            return "constant" if values.any() else "all zero"
        return OK if enough else BARELY_EXPRESSED

    statuses = list(map(status, placed["chrom"], placed["tss"], table, expressed))
    if region and set(statuses) <= {"no position", "outside the region"}:
        raise InputError(f"The region {region} is empty: no gene starts in it.")
    return statuses


def _refuse_scattered_groups(genes: pl.DataFrame) -> None:
    placed = genes.drop_nulls(["group_id", "chromosome"])
    scattered = placed.filter(pl.col("chromosome").n_unique().over("group_id") > 1)
    if scattered.height:
        raise InputError(
            f"The group {examples(scattered['group_id'].unique(maintain_order=True))} has "
            "phenotypes on several chromosomes. A group is one locus, such as a gene's introns: "
            "check the second column of --groups."
        )


def _with_models(genes: pl.DataFrame, models: pl.DataFrame) -> pl.DataFrame:
    """A phenotype's model is the one with its id or symbol, or else its group's."""
    places: dict[tuple[str, str | None], int] = {}
    listed = list(enumerate(models.select("gene", "name", "chrom").rows()))
    for row, (_, symbol, chrom) in listed:
        places[symbol, chromosome_key(chrom)] = row
    for row, (gene, _, chrom) in listed:
        places[unversioned(gene), chromosome_key(chrom)] = row
    rows, fallbacks = [], []
    for name, group, chromosome in genes.select("phenotype_id", "group_id", "chromosome").rows():
        own, of_group = (places.get((unversioned(n), chromosome)) for n in (name, group or name))
        rows.append(of_group if own is None else own)
        fallbacks.append(known_symbol(name) or known_symbol(group or name))
    chosen = models.select(pl.all().gather(pl.Series(rows, dtype=pl.UInt32)))
    symbol = pl.when(pl.col("name") != pl.col("gene"), pl.col("name") != "").then("name")
    named = symbol.fill_null(pl.Series(fallbacks, dtype=pl.String))
    return genes.hstack(chosen.select(*STRUCTURE, gene_name=named))
