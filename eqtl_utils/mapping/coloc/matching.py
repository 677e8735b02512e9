"""The GWAS at the study's variants. It passes through the disk, a chromosome at a time."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...data.gwas.alleles import match_alleles
from ...data.gwas.file import GwasFile
from ...data.gwas.reading import Windows, read_in_windows
from ...data.matching import chromosome_keys
from ...support.files import read_parquet, write_parquet
from ..results import MapResults, undamaged

_OF_STUDY = "variant_id", "pos", "ref", "alt", "af"
_KEPT = *_OF_STUDY, "neg_log10_p", "z", "signed", "se", "maf", "n", "case_share"
_TALLIED = {
    "with_se": pl.col("se").is_not_null(),
    "with_n": pl.col("n").is_not_null(),
    "with_maf": pl.col("maf").is_not_null(),
    "with_cases": pl.col("case_share").is_not_null(),
    **{f"with_{name}": pl.col(name) for name in ("underflow", "discordant")},
    "with_sign": pl.col("signed"),
    "with_odds": pl.col("has_odds"),
}


def part_path(folder: Path, part: int) -> Path:
    return folder / "details" / "gwas" / f"part-{part:05}.parquet"


def windows_of(results: MapResults, genes: pl.DataFrame) -> Windows:
    chromosomes = tested_genes(results)["chrom"].unique(maintain_order=True).to_list()
    reach = results.run["parameters"]["window"]
    part = pl.col("chrom").replace_strict(chromosomes, range(len(chromosomes)))
    spans = genes.select(part=part, start=pl.col("tss") - reach, end=pl.col("tss") + reach)
    return Windows(chromosomes, spans)


def tested_genes(results: MapResults) -> pl.DataFrame:
    """With one name for each chromosome."""
    genes = results.genes.drop_nulls("variant_id")
    key = chromosome_keys(genes["chrom"])
    return genes.with_columns(key=key).with_columns(pl.first("chrom").over("key")).drop("key")


def match_gwas(results: MapResults, gwas: GwasFile, scratch: Path, out: Path) -> dict[str, Any]:
    """Write each chromosome's matched variants under ``out``, and return the tally."""
    genes, left_out = tested_genes(results), Counter[str]()
    windows, pieces = windows_of(results, genes), dict[int, list[Path]]()
    for number, chunk in enumerate(read_in_windows(gwas, windows, left_out)):
        for rows in chunk.partition_by("part"):
            path = scratch / f"{rows['part'][0]}-{number}.parquet"
            write_parquet(rows.drop("part"), path)
            pieces.setdefault(rows["part"][0], []).append(path)
    counts, remarks, agreements = Counter[str](), Counter[str](), []
    spellings = _chromosome_names(results)
    for part, paths in sorted(pieces.items()):
        study = _variants(results, spellings.filter(windows.part_of(spellings) == part))
        theirs = pl.concat(map(read_parquet, paths)).with_columns(size=pl.col("z").abs().round(4))
        found = match_alleles(study, theirs, same=["size"])
        table = found.table.with_columns(
            z=pl.col("z") * pl.col("sign").fill_null(1),
            signed=pl.col("signed") & pl.col("sign").is_not_null(),
        )
        write_parquet(table.select(_KEPT), part_path(out, part))
        left_out, remarks = left_out + found.left_out, remarks + found.remarks
        counts.update(table.select(**_TALLIED).sum().row(0, named=True))
        counts.update(matched=table.height, in_windows=theirs.height, in_study=study.height)
        agreements += [found.agreement] * bool(np.isfinite(found.agreement))
    names = "matched", "in_windows", "in_study", *_TALLIED
    return {name: counts[name] for name in names} | {
        "format": gwas.format,
        "columns": gwas.columns,
        "build": gwas.build,
        "left_out": dict(left_out),
        "remarks": dict(remarks),
        "frequency_agreement": float(np.median(agreements)) if agreements else None,
        "chromosomes": windows.chromosomes,
    }


def _variants(results: MapResults, names: pl.Series) -> pl.DataFrame:
    """Those tested on the chromosome that has these names, without holding its pairs."""
    on_it = pl.any_horizontal(False, *(pl.col("chrom") == name for name in names))
    with undamaged(results.folder):
        pairs = results.scan_pairs().filter(on_it).select(_OF_STUDY)
        return pairs.unique("variant_id").collect(engine="streaming")


def _chromosome_names(results: MapResults) -> pl.Series:
    """As the genotypes spell them, which need not be as the genes do."""
    with undamaged(results.folder):
        return results.scan_pairs().select("chrom").unique().collect(engine="streaming")["chrom"]
