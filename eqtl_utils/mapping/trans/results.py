"""A finished trans scan, read back from its folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...support.errors import InputError
from ...support.files import read_parquet
from ...support.paths import PathLike
from ...support.tsv import read_tsv
from ..results import find_gene, read_record, undamaged
from ..t_test import p_values
from . import schemas
from .details import unpacked


@dataclass(frozen=True, eq=False, repr=False)
class TransResults:
    """A finished trans scan. ``docs/trans.md`` describes every column.

    Attributes:
        genes: a row per input gene, with its best distant variant.
        hotspots: a row per locus that is linked to more genes than chance allows.
        hotspot_genes: a row per hotspot and gene.
        run: what ``run.json`` holds: parameters, checksums, what was dropped, the thresholds.
    """

    folder: Path
    genes: pl.DataFrame
    hotspots: pl.DataFrame
    hotspot_genes: pl.DataFrame
    run: dict[str, Any]

    def __repr__(self) -> str:
        called = f"{self.egenes().height:,} at 5% FDR"
        return (
            f"TransResults({self.genes.height:,} genes, {called}, {self.hotspots.height} hotspots)"
        )

    def egenes(self, fdr: float = 0.05) -> pl.DataFrame:
        """The genes with a trans-eQTL at this false discovery rate, strongest first."""
        return self.genes.filter(pl.col("qval") <= fdr).sort("pval_perm", maintain_order=True)

    def gene_id(self, gene: str) -> str:
        """The ``phenotype_id`` for an id of any version, or a symbol."""
        return find_gene(gene, self.genes)

    def scan_pairs(self) -> pl.LazyFrame:
        """The distant pairs under the threshold, read only as far as a query needs."""
        if not (files := sorted((self.folder / "pairs").glob("part-*.parquet"))):
            return schemas.PAIRS.to_frame().lazy()
        return pl.scan_parquet(files, glob=False, hive_partitioning=False, schema=schemas.PAIRS)

    def pairs(self, gene: str | None = None) -> pl.DataFrame:
        """Those pairs: all of them, or one gene's."""
        pairs = self.scan_pairs()
        with undamaged(self.folder):
            return (
                pairs if gene is None else pairs.filter(phenotype_id=self.gene_id(gene))
            ).collect()

    def profile(self, gene: str) -> pl.DataFrame:
        """A gene's smallest p-value, roughly, in each of about 400 segments, its own among them."""
        r = np.minimum(self._row("profiles", gene)[0], 0.9995)
        segments = self.detail("segments").select("chrom", "start", "end")
        return segments.with_columns(pval_nominal=p_values(r, self.run["dof"]))

    def expression(self, gene: str) -> pl.DataFrame:
        """A gene's adjusted expression by genotype at its best distant variant."""
        lead = self.genes.filter(phenotype_id=self.gene_id(gene))["phenotype_id", "variant_id"]
        people = lead.join(unpacked(*self._row("by_genotype", gene)), how="cross")
        return people.with_columns(context=pl.lit(None, pl.String))

    def plot(self, gene: str | None = None, out: PathLike | None = None) -> Any:
        """The map of genes against their variants, or one gene's scan, as an Altair chart.

        Args:
            gene: an id or a symbol, for its genome-wide scan and its expression by genotype.
            out: also save it, as ``.html``, ``.svg``, ``.png`` or ``.pdf``.
        """
        from ...report.trans_figures import plot_trans  # Altair is slow to load

        return plot_trans(self, gene, out)

    def detail(self, name: str) -> pl.DataFrame:
        """A table behind the plots: ``segments``, ``samples`` or ``tested``."""
        with undamaged(self.folder):
            return read_parquet(self.folder / "details" / f"{name}.parquet")

    def _row(self, name: str, gene: str) -> tuple[np.ndarray, float]:
        """A gene's row of an array, and the standard deviation of its values."""
        gene, tested = self.gene_id(gene), self.detail("tested")
        if (at := tested["phenotype_id"].index_of(gene)) is None:
            status = self.genes.filter(phenotype_id=gene)["status"].item()
            raise InputError(f"Gene {gene!r} was not tested. Its status is: {status}.")
        with undamaged(self.folder):
            rows = np.load(self.folder / "details" / f"{name}.npy", mmap_mode="r")
            return np.array(rows[at]), tested["sd"][at]


def read_trans(folder: PathLike) -> TransResults:
    """Open the output folder of ``eqtl trans``."""
    folder = Path(folder).resolve()
    run = read_record(folder, "trans")
    with undamaged(folder):
        genes = read_tsv(folder / "genes.tsv", schemas.GENES)
        hotspots = read_tsv(folder / "hotspots.tsv", schemas.HOTSPOTS)
        members = read_tsv(folder / "hotspot_genes.tsv", schemas.HOTSPOT_GENES)
    return TransResults(folder, genes, hotspots, members, run)
