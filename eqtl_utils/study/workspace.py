"""A prepared study on disk, where any worker can learn or load the adjustment for some genes."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from ..support.errors import EqtlError
from ..support.files import write_array, write_parquet, write_text
from .adjustment import Adjustment
from .covariance import Covariance, dof_of
from .hidden_factors import learn_noise, panel_values, weighted_panel
from .kinship import own_part, shrunk
from .preparation import PreparedStudy
from .store import GenotypeStore


class Parts(NamedTuple):
    """The names of the saved covariances that one block's adjustment is made of."""

    kinship: str | None
    noise: str | None


@dataclass(frozen=True)
class Workspace:
    path: Path

    @property
    def store(self) -> Path:
        return self.path / "genotypes"

    def save(self, study: PreparedStudy) -> None:
        values, depth = study.inputs.expression.values, study.inputs.depth
        write_array(study.basis, self._file("basis"))
        write_array(np.zeros(0) if depth is None else depth, self._file("depth"))
        write_array(values, self._file("values"))
        if study.kinship.matrix is not None:
            write_array(study.kinship.matrix, self._file("relationships"))
        if annotations := study.inputs.annotations:
            write_parquet(annotations.intervals, self.path / "annotations.parquet")
        if study.stretches:
            panel = panel_values(values[study.candidates], depth, study.basis)
            write_array(weighted_panel(panel, study.basis), self._file("panel"))

    def expression(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """These genes' values, and the samples' depths."""
        depth = self._array("depth")
        return self._array("values")[rows].astype(np.float64), depth if depth.size else None

    def annotations(self, chromosome: str) -> list[np.ndarray]:
        """For each category, its intervals on one chromosome x their two ends."""
        every = pl.scan_parquet(
            self.path / "annotations.parquet", glob=False, hive_partitioning=False
        )
        count = every.select(pl.max("category")).collect().item() + 1
        here = every.filter(chromosome=chromosome).collect()
        edges = np.searchsorted(here["category"].to_numpy(), np.arange(1, count))
        return np.split(here["start", "end"].to_numpy(), edges)

    def adjustment(self, parts: Parts) -> Adjustment:
        basis = np.array(self._array("basis"))
        dof = dof_of(basis)
        kinship, noise = (
            Covariance.load(self._file(name), dof) if name else None for name in parts
        )
        typical = json.loads((self.path / f"{parts.noise}.json").read_text()) if noise else 0.0
        return Adjustment(basis, kinship, noise, typical)

    def plan(self, study: PreparedStudy) -> tuple[list[Parts], list[list[Callable[[], None]]]]:
        """Each block's parts, and the calls that learn those not yet saved: kinship, then noise."""
        parts = []
        kinships, learning = self.plan_kinships(study, [b["chromosome"][0] for b in study.blocks])
        noises: dict[str, Callable[[], None]] = {}
        for number, block in enumerate(study.blocks):
            kinship, noise = kinships[number], None
            place = study.store.chromosomes.index(block["chromosome"][0])
            if study.stretches and (stretch := study.stretches[number]).is_usable():
                noise = f"noise-{place}-{stretch.first_tss}"
                noises[noise] = partial(self._learn_noise, noise, stretch.panel, kinship)
            parts.append(Parts(kinship, noise))
        return parts, [learning, self._unsaved(noises)]

    def plan_kinships(
        self, study: PreparedStudy, chromosomes: list[str]
    ) -> tuple[list[str | None], list[Callable[[], None]]]:
        """The kinship for each one's variants, and the calls that learn those not yet saved."""
        if study.kinship.matrix is None:
            return [None] * len(chromosomes), []
        names: list[str | None] = []
        calls: dict[str, Callable[[], None]] = {}
        for chromosome in chromosomes:
            left_out = chromosome if study.kinship.leave_out else None
            name = f"kinship-{study.store.chromosomes.index(chromosome)}" if left_out else "kinship"
            calls[name] = partial(self._learn_kinship, name, left_out, study.kinship.noise)
            names.append(name)
        return names, self._unsaved(calls)

    def _unsaved(self, calls: dict[str, Callable[[], None]]) -> list[Callable[[], None]]:
        return [call for name, call in calls.items() if not self._file(name).exists()]

    def _learn_kinship(self, name: str, left_out: str | None, noise: float) -> None:
        matrix, basis = self._array("relationships"), self._array("basis")
        if left_out:
            matrix = matrix - own_part(GenotypeStore(self.store), left_out)
        if noise:
            matrix = shrunk(matrix, noise, basis)
        Covariance.from_matrix(matrix, basis).save(self._file(name))

    def _learn_noise(self, name: str, chosen: np.ndarray, kinship: str | None) -> None:
        given = self.adjustment(Parts(kinship, None))
        noise, heritability = learn_noise(self._array("panel"), chosen, given.basis, given.kinship)
        write_text(self.path / f"{name}.json", json.dumps(heritability))
        noise.save(self._file(name))

    def _file(self, name: str) -> Path:
        return self.path / f"{name}.npy"

    def _array(self, name: str) -> np.ndarray:
        if not self.store.is_dir():
            raise EqtlError(f"A worker cannot see {self.path}. Put --out on a shared disk.")
        return np.asarray(np.load(self._file(name), mmap_mode="r"))
