"""What every analysis of a study does around its own work: claim a folder, prepare, publish."""

import errno
import json
import platform
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ..study.inputs import StudyInputs
from ..study.preparation import PreparedStudy, prepare
from ..study.settings import Settings
from ..study.sources import StudySources
from ..support.errors import EqtlError
from ..support.files import write_text
from ..support.parallel import worker_count
from ..support.workers import Runner, runner_for, with_progress
from .folder import Record, WorkFolder, claimed
from .genes import Block
from .schemas import FORMAT_VERSION

_LIBRARIES = ("eqtl-utils", "numpy", "scipy", "numba", "polars", "scikit-allel")


@dataclass(frozen=True)
class Execution:
    """How a run is carried out. None of it changes the results."""

    jobs: int | None = None
    scheduler: str | None = None
    overwrite: bool = False
    progress: bool = True


@dataclass(frozen=True, eq=False)
class Run:
    """An analysis under way, in a folder that may hold part of its work already."""

    work: WorkFolder
    runner: Runner
    progress: bool

    def read(self, inputs: StudyInputs, settings: Settings, *, cis: bool = True) -> PreparedStudy:
        """Read the genotypes and check the samples."""
        _say(self.progress and self.work.store.exists(), "Resuming.")
        return prepare(inputs, settings, self.work.store, self.runner, self.progress, cis=cis)

    def prepare(self, inputs: StudyInputs, settings: Settings) -> tuple[PreparedStudy, list[Block]]:
        """Read the study, and learn each block's adjustment."""
        study = self.read(inputs, settings)
        self.work.save(study)
        parts, rounds = self.work.plan(study)
        for what, calls in zip(("kinship", "hidden factors"), rounds, strict=True):
            with_progress(self.runner, calls, f"Learning {what}", "stretches", self.progress)
        blocks = enumerate(zip(study.blocks, parts, strict=True))
        return study, [Block(n, genes, own, self.work, settings) for n, (genes, own) in blocks]

    def each_block(
        self,
        label: str,
        task: Callable[[Block], None],
        blocks: Sequence[Block],
        is_done: Callable[[Block], bool],
    ) -> None:
        waiting = [block for block in blocks if not is_done(block)]
        total, left = (sum(block.genes.height for block in some) for some in (blocks, waiting))
        shown = {"desc": label, "unit": " genes", "disable": not self.progress, "mininterval": 1}
        with tqdm(total=total, initial=total - left, **shown) as bar:
            for index, _ in self.runner([partial(task, block) for block in waiting]):
                bar.update(waiting[index].genes.height)


@contextmanager
def trial_run(jobs: int | None, progress: bool) -> Iterator[Run]:
    """A run that keeps nothing, for ``--check``."""
    with (
        tempfile.TemporaryDirectory(prefix="eqtl-check-") as scratch,
        runner_for(worker_count(jobs), None) as runner,
    ):
        yield Run(WorkFolder(Path(scratch)), runner, progress)


def identity_of(sources: StudySources, inputs: StudyInputs, settings: Settings) -> Record:
    """What tells one run from another."""
    kinship = inputs.kinship.files if inputs.kinship else []
    checksums = sources.checksums(inputs.genotypes.files, kinship)
    return {"parameters": asdict(settings), "inputs": checksums}


def carry_out(
    analyse: Callable[[Run], Record],
    identity: Record,
    out: Path,
    names: Sequence[str],
    execution: Execution,
) -> None:
    """Unless ``out`` holds this run already, analyse, write ``run.json`` and publish.

    Args:
        analyse: writes into ``run.work.results``, and returns what goes on record.
        names: the files and folders that the analysis writes, with its report and ``run.json``.
    """
    identity = json.loads(json.dumps(identity, default=np.generic.item))
    with (
        _explaining_a_full_disk(out),
        runner_for(worker_count(execution.jobs), execution.scheduler) as runner,
        claimed(out.resolve(), identity, execution.overwrite, names) as work,
        threadpool_limits(1),
    ):
        if work is None:
            said = f"{out} already holds the results of these inputs and settings."
            _say(execution.progress, said)
            return
        record: dict[str, Any] = {"format_version": FORMAT_VERSION} | identity
        record |= analyse(Run(work, runner, execution.progress)) | {"files": list(names)}
        record["versions"] = {"python": platform.python_version()}
        record["versions"] |= {name: version(name) for name in _LIBRARIES}
        write_text(work.results / "run.json", json.dumps(record, indent=1) + "\n")
        work.publish(names)


@contextmanager
def _explaining_a_full_disk(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise EqtlError(
            f"No room is left to write in {out} ({error.strerror}). Finished blocks are kept: "
            "free some space and run the same command again."
        ) from None


def _say(progress: bool, message: str) -> None:
    if progress:
        print(message, file=sys.stderr)
