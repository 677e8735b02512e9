"""A trans scan from start to finish, picking up from whatever an earlier attempt left."""

from collections import Counter
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...study.covariance import dof_of
from ...study.inputs import StudyInputs, read_inputs
from ...study.placement import none_testable
from ...study.preparation import PreparedStudy, warned
from ...study.sources import StudySources
from ...study.statuses import OK
from ...support.errors import InputError
from ...support.files import write_array
from ...support.limits import check_memory
from ...support.workers import with_progress
from ..driver import Execution, Run, carry_out, identity_of, trial_run
from ..t_test import p_values, r_at
from .distance import choose_distance, local_ranges
from .factors import with_hidden_factors
from .gather import Nulls, write_tables
from .genome import Genome
from .hotspot_null import count_nulls, link_p_values
from .job import Job, step
from .null import SmallestP, permuted_maxima
from .pairs import feasible_threshold
from .results import TransResults, read_trans
from .scan import Floors, scan_genome
from .schemas import RESULT_NAMES
from .settings import TransSettings, refuse_cis_options
from .traits import Traits, residuals_of

_GENES_AT_ONCE = 2000
_PCS = (
    "Expression PCs hold a hotspot's effects as well as batches. Adjusting for them can erase a "
    "true hotspot, and give its locus false trans-eQTLs. Leave out --expression-pcs, or give "
    "--hidden-factors learn, which spares the PCs that a variant is associated with."
)


def check_trans(
    sources: StudySources, settings: TransSettings, *, jobs: int | None = 1, progress: bool = False
) -> dict[str, Any]:
    """Read and match everything as a scan would, and return the record of that."""
    refuse_cis_options(sources, settings)
    inputs = read_inputs(sources, settings)
    with trial_run(jobs, progress) as run:
        study = run.read(inputs, settings, cis=False)
        return _placed(study, Genome.of(study.store), settings)[0].record


def scan_trans(
    sources: StudySources, settings: TransSettings, out: Path, **execution: Any
) -> TransResults:
    """Write the result tables to ``out``. The keywords are those of :class:`Execution`."""
    refuse_cis_options(sources, settings)
    inputs = read_inputs(sources, settings)
    needed = 40.0 * settings.permutations * len(inputs.expression.samples)
    check_memory(needed, f"{settings.permutations:,} permutations", "Give fewer --permutations.")
    identity = {"analysis": "trans"} | identity_of(sources, inputs, settings)
    carry_out(partial(_scan, inputs, settings), identity, out, RESULT_NAMES, Execution(**execution))
    return read_trans(out)


def _scan(inputs: StudyInputs, settings: TransSettings, run: Run) -> dict[str, Any]:
    study = run.read(inputs, settings, cis=False)
    genome = Genome.of(study.store)
    study, local = _placed(study, genome, settings)
    if settings.hidden_factors == "learn":
        study = with_hidden_factors(study, run, genome, settings.seed)
    run.work.save(study)
    kinships, learning = run.work.plan_kinships(study, study.store.chromosomes)
    with_progress(run.runner, learning, "Learning kinship", "chromosomes", run.progress)
    job, dof = Job(run.work, genome, kinships, settings.seed), dof_of(study.basis)
    study, tested, traits = _traits(study, local, run, job, settings)

    maxima = permuted_maxima(run, "Permuting", job, traits.test_row, settings.permutations)
    null = SmallestP.fitted(p_values(maxima.max(axis=1), dof))
    nulls = Nulls(maxima, link_p_values(null), count_nulls(run, job, traits, null, dof))
    threshold = feasible_threshold(settings, int(tested["num_var"].sum()))
    # A little lower, so that rounding loses no pair that is just under the threshold.
    least = float(r_at(threshold, dof)) - 1e-6
    scan = scan_genome(run, job, traits, Floors(least, r_at(nulls.links, dof), settings.max_pairs))
    record = write_tables(study, tested, run, job, traits, scan, nulls, settings)
    return record | {"null": asdict(null), "dof": dof}


def _placed(
    study: PreparedStudy, genome: Genome, settings: TransSettings
) -> tuple[PreparedStudy, np.ndarray]:
    """The study with each gene's number of distant variants, and the range of its others."""
    distance = choose_distance(genome, study.basis, settings)
    local = local_ranges(study.genes, genome, distance.bases)
    several = len(genome.store.chromosomes) > 1
    if several and np.array_equal(local, local_ranges(study.genes, genome, None)):
        distance = replace(distance, bases=None)  # it comes to the same, and is plainer
    n_distant = pl.Series(len(genome) - (local[:, 1] - local[:, 0]))
    genes = study.genes.with_columns(num_var=pl.when(status=OK).then(n_distant))
    genes = genes.with_columns(
        status=pl.when(num_var=0).then(pl.lit("no distant variants")).otherwise("status")
    )
    record = study.record | {
        "distance": distance.as_record(),
        "genes": dict(Counter(genes["status"])),
    }
    if OK not in genes["status"]:
        raise InputError(
            f"{none_testable(genes)} {record['distance']['description']} Give the genotypes of "
            "more of the genome, or a smaller --min-distance."
        )
    concerns = distance.concerns + [_PCS] * bool(settings.expression_pcs)
    record["warnings"] = study.record["warnings"] + warned(concerns)
    return replace(study, genes=genes, record=record), local


def _traits(
    study: PreparedStudy, local: np.ndarray, run: Run, job: Job, settings: TransSettings
) -> tuple[PreparedStudy, pl.DataFrame, Traits]:
    """Save the job's rows. Also gives the tested genes, whose order does not follow the input's."""
    genes = study.genes.with_row_index("row").filter(status=OK).sort("phenotype_id")
    parts = genes["phenotype_id", "row"].iter_slices(_GENES_AT_ONCE)
    found = step(run, "Adjusting", [partial(residuals_of, run.work, p, settings) for p in parts])
    status, ranked = (np.concatenate([f[name] for f in found]) for name in ("status", "ranked"))
    statuses, usable = study.genes["status"].clone().scatter(genes["row"], status), status == OK
    study = replace(study, genes=study.genes.with_columns(statuses))
    if not usable.any():
        raise InputError(none_testable(study.genes))
    write_array(np.vstack([f[name] for name in ("values", "ranks") for f in found]), job.file)
    genes = genes.filter(usable)
    return study, genes.drop("row"), Traits.of(ranked[usable], local[genes["row"].to_numpy()])
