"""Which stretch of the chromosome a gene's figure shows, and which genes lie there."""

from typing import Any

import polars as pl

from ..data.genotypes.variant_filters import Region
from ..data.matching import chromosome_key, chromosome_keys
from ..data.tables.gene_features import GENE_MODELS
from ..data.tables.gene_positions import unversioned
from ..mapping.results import MapResults
from ..support.errors import InputError, check_count

_LEAST_SPAN, _MARGIN, _PROXY, _NOTABLE_PIP = 200_000, 0.15, 0.6, 0.25


def default_range(wanted: list[int], tss: int, window: int) -> tuple[int, int]:
    """The TSS and the places ``wanted``, with a margin, inside the window.

    >>> default_range([5_010_000], 5_000_000, 1_000_000)
    (4905000, 5105000)
    """
    first, last = max(tss - window, 0), tss + window
    low, high = max(min([tss, *wanted]), first), min(max([tss, *wanted]), last)
    span = min(max(round((high - low) * (1 + 2 * _MARGIN)), _LEAST_SPAN), last - first)
    start = min(max((low + high - span) // 2, first), last - span)
    return start, start + span


def places_of_interest(gene: dict[str, Any], pairs: pl.DataFrame, own: pl.DataFrame) -> list[int]:
    """The gene's body, the likely causal variants, the lead with its proxies, the smallest p."""
    wanted = pl.col("cs_id").is_not_null() | (pl.col("r2_lead") >= _PROXY)
    wanted |= pl.col("pip") >= _NOTABLE_PIP
    wanted |= pl.col("variant_id").is_in([gene["variant_id"], gene.get("variant_id_gi")])
    wanted |= pl.col("pval_nominal") == pl.col("pval_nominal").min()
    return [*pairs.filter(wanted)["pos"], *own["start"], *own["end"]]


def chosen_range(
    gene: dict[str, Any], window: int, region: str | None, flank: int | None
) -> tuple[int, int] | None:
    """What the user asked for, if anything."""
    tss = gene["tss"]
    first, last = max(tss - window, 0), tss + window
    if region is not None and flank is not None:
        raise InputError("Give a region or a flank, not both.")
    if flank is not None:
        check_count("flank", flank)
        return max(tss - flank, first), min(tss + flank, last)
    if region is None:
        return None
    asked = Region.parse(region)
    start, end = max(asked.start, first), min(asked.end, last)
    if chromosome_key(asked.chrom) != chromosome_key(gene["chrom"]) or start >= end:
        raise InputError(
            f"{region} holds no stretch of the window of {gene['phenotype_id']!r}, which is "
            f"{gene['chrom']}:{first}-{last}."
        )
    return int(start), int(end)


def genes_near(results: MapResults, gene: dict[str, Any]) -> pl.DataFrame:
    """The gene models in its window, or else the TSSs of the study's genes. ``own`` marks it."""
    tss, window = gene["tss"], results.run["parameters"]["window"]

    def near(table: pl.DataFrame) -> pl.DataFrame:
        table = table.filter(pl.col("end") >= tss - window, pl.col("start") <= tss + window)
        return table.filter(chromosome_keys(table["chrom"]) == chromosome_key(gene["chrom"]))

    name = gene.get("group_id") or gene["phenotype_id"]
    unit = "phenotype_id" if results.groups is None else "group_id"
    bare = results.genes.select("chrom", "tss", gene=unit, name="gene_name", start="tss", end="tss")
    bare = near(pl.concat([GENE_MODELS.to_frame(), bare], how="diagonal"))
    bare = bare.sort((pl.col("tss") - tss).abs(), maintain_order=True)
    bare = bare.unique("gene", keep="first", maintain_order=True)
    bare = bare.with_columns(own=pl.col("gene") == name)
    models = near(results.gene_models)
    if models.is_empty():
        return bare
    ids = {unversioned(name), unversioned(gene["phenotype_id"])}
    own = pl.Series([unversioned(other) in ids for other in models["gene"]])
    if not own.any():
        own = models["name"].is_in([gene["gene_name"] or name]).fill_null(False)
    models = models.with_columns(own=own)
    return models if own.any() else pl.concat([models, bare.filter("own")])
