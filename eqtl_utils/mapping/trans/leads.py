"""Each gene's best distant variant, tested again in double precision."""

from functools import partial

import numpy as np
import polars as pl

from ..driver import Run
from .job import Job
from .pairs import tests_table
from .scan import Scan
from .sweep import DISTANT
from .traits import Traits

# A lead is an outlier's if the ranks give it under this share of their best variant's r².
_SUPPORT = 0.5


def describe_leads(run: Run, job: Job, traits: Traits, scan: Scan) -> pl.DataFrame:
    """A row a gene, with the number of its ``variant``, and the store's ``row`` and ``hard``."""
    genes, of_ranks = np.arange(len(traits)), scan.lead[traits.test_row, DISTANT]
    lead = scan.lead[genes, DISTANT]
    doubted = np.flatnonzero(lead != of_ranks)
    if len(doubted):
        rows = traits.test_row[doubted]
        support = _tested(run, job, rows, lead[doubted])["r"].to_numpy() ** 2
        unsupported = doubted[support < _SUPPORT * scan.best[rows, DISTANT] ** 2]
        lead[unsupported] = of_ranks[unsupported]
    return _tested(run, job, genes, lead)


def _tested(run: Run, job: Job, rows: np.ndarray, variants: np.ndarray) -> pl.DataFrame:
    chromosomes = job.genome.chromosome_of(variants)
    groups = [np.flatnonzero(chromosomes == number) for number in np.unique(chromosomes)]
    found = dict(run.runner([partial(_test, job, rows[own], variants[own]) for own in groups]))
    return pl.concat(found[at] for at in range(len(groups)))[np.argsort(np.concatenate(groups))]


def _test(job: Job, rows: np.ndarray, numbers: np.ndarray) -> pl.DataFrame:
    correlator = job.correlator(job.genome.chromosome_of(numbers)[0], rows)
    adjustment, sites = correlator.adjustment, job.genome.sites(numbers)
    variants = job.genome.load(sites, adjustment.basis)
    r, slope_unit = correlator.paired(variants.unit)
    slope_unit /= np.where(variants.length > 0, variants.length, np.nan)
    heritability = correlator.shares[correlator.level] if adjustment.kinship else None
    table = tests_table(sites, variants.facts, r, slope_unit, adjustment.dof).fill_nan(None)
    return table.hstack(sites["row", "hard"]).with_columns(
        r=r, variant=numbers, heritability=pl.lit(heritability, pl.Float64)
    )
