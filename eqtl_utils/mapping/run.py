"""A cis scan from start to finish, picking up from whatever an earlier attempt left."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..finemap.prior import effect_scales
from ..study.covariance import dof_of
from ..study.inputs import StudyInputs, read_inputs
from ..study.settings import Settings
from ..study.sources import StudySources
from ..study.statuses import OK, ONE_VARIANT
from ..support.errors import InputError
from ..support.files import read_parquet
from .annotations.sample import sample_size
from .annotations.study import learn_from_study
from .blocks import Plan, map_block, tally_block
from .driver import Execution, Run, carry_out, identity_of, trial_run
from .evidence import permutations_per_gene
from .folder import RESULT_NAMES
from .gather import write_tables
from .genes import Block
from .interaction.context import Context, find_context
from .prior import Tally, default_prior, learn_prior
from .results import MapResults, read_results


def check_study(
    sources: StudySources, settings: Settings, *, jobs: int | None = 1, progress: bool = False
) -> dict[str, Any]:
    """Read and match everything as a scan would, and return the record of that."""
    inputs = read_inputs(sources, settings)
    find_context(inputs, settings)
    with trial_run(jobs, progress) as run:
        return run.read(inputs, settings).record


def scan_study(
    sources: StudySources, settings: Settings, out: Path, **execution: Any
) -> MapResults:
    """Write the result tables to ``out``. The keywords are those of :class:`Execution`."""
    inputs = read_inputs(sources, settings)
    scan = partial(_scan, inputs, settings, find_context(inputs, settings))
    names = [*RESULT_NAMES]
    names += ["groups.tsv"] if sources.groups is not None else []
    names += ["enrichments.tsv"] if inputs.annotations else []
    carry_out(scan, identity_of(sources, inputs, settings), out, names, Execution(**execution))
    return read_results(out)


def _scan(
    inputs: StudyInputs, settings: Settings, context: Context | None, run: Run
) -> dict[str, Any]:
    (study, blocks), work = run.prepare(inputs, settings), run.work
    dof, use_distance = dof_of(study.basis), settings.distance_prior == "learn"
    prior = default_prior(effect_scales(dof), settings.window, use_distance)
    n_sampled = sample_size(sum(b.genes.height for b in blocks)) if inputs.annotations else 0
    task = partial(tally_block, prior=prior, dof=dof, n_sampled=n_sampled)
    run.each_block("Scanning", task, blocks, lambda block: work.tally(block.number).exists())
    regular = _regular_genes(blocks)
    if regular.height:
        tally = _tally(regular, len(prior.scales))
        prior = learn_prior(tally, prior.scales, settings.window, use_distance)
    annotated = learn_from_study(study, regular, prior, settings, work.results)
    # It is the groups, if there are any, whose permutations must fill the pool.
    n_units = regular["unit"].n_unique()
    n_clear = prior.n_clear * n_units // max(regular.height, 1)
    plan = Plan(prior, annotated.weights, dof, permutations_per_gene(n_units, n_clear), context)
    run.each_block(
        "Testing and fine-mapping" if settings.fine_map else "Testing",
        partial(map_block, plan=plan),
        blocks,
        lambda block: all(path.exists() for path in work.mapped(block.number)),
    )
    record = write_tables(study, work, settings, prior)
    record["warnings"] += annotated.concerns
    return record | {
        "prior": prior.as_record(),
        "annotations": annotated.record,
        "interaction": context and context.as_record(),
        "shuffles_per_gene": plan.n_permutations,
    }


def _regular_genes(blocks: Sequence[Block]) -> pl.DataFrame:
    """The tallies, in order along the genome, of the genes that have a say in the prior."""
    genes = pl.concat(
        read_parquet(block.work.tally(block.number)).hstack(block.genes["unit", "row"])
        for block in blocks
    )
    if not genes["status"].is_in([OK, ONE_VARIANT]).any():
        name, status = genes.row(0)[:2]
        raise InputError(f"No gene can be tested. The first, {name!r}, has the status: {status}.")
    return genes.drop_nulls("variants")


def _tally(regular: pl.DataFrame, n_scales: int) -> Tally:
    variants, factors = (np.array(regular[name].to_list()) for name in ("variants", "log_factors"))
    return Tally(variants, factors.reshape(*variants.shape, n_scales), regular["weak"].to_numpy())
