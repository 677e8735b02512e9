"""The quality checks name the right samples, and keep quiet on clean studies."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from small_study import map_cohort, unrelated, with_values

import eqtl_utils as eq
from eqtl_utils.mapping.run import check_study
from eqtl_utils.mapping.swaps import check_swaps
from eqtl_utils.simulation.cohorts import WINDOW, simulate_cohort
from eqtl_utils.study.settings import Settings
from eqtl_utils.study.sources import StudySources

pytestmark = [
    pytest.mark.usefixtures("small_pool"),
    pytest.mark.filterwarnings("ignore::eqtl_utils.DataWarning"),
]


def checked(cohort, **sources):
    given = StudySources(cohort.genotypes, **({"phenotypes": cohort.phenotypes} | sources))
    return check_study(given, Settings(window=WINDOW))


def one_region(dosage, values):
    """All the genes and all the variants lie within a few kilobases."""
    genotypes, table = eq.Genotypes.from_array(dosage), eq.Phenotypes.from_array(values)
    places = pl.DataFrame({"gene": table.genes, "chrom": "1", "tss": 1})
    return replace(
        unrelated(n_genes=1), genotypes=genotypes, phenotypes=replace(table, positions=places)
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_clean_study_passes(seed, tmp_path):
    cohort = unrelated(30 * (1 + seed), n_genes=60, effect=1.2, factor_share=0.4, seed=seed)
    run = map_cohort(cohort, tmp_path, auto=seed % 2 == 1).run
    assert not run["warnings"] and {c["status"] for c in run["quality"].values()} == {"passed"}


@pytest.mark.parametrize("width", [5_000, 30_000, 100_000, 500_000, 5_000_000])
def test_the_ld_of_a_real_region_raises_no_alarm(width):
    files, rng = eq.bundled_files(), np.random.default_rng(0)
    real, counts = eq.read_vcf(files.vcf), eq.read_counts(files.counts).select(genes=slice(30))
    pos = real.variants["pos"].to_numpy()
    for size in 30, 100, 358:
        start = min(rng.choice(pos), 43_000_000 - width)
        inside = (pos >= start) & (pos <= start + width)
        region = real.select(samples=rng.permutation(358)[:size], variants=inside)
        genes = counts.positions.with_columns(tss=pl.lit(start))
        sources = StudySources(region, counts.select(samples=region.samples), genes=genes)
        assert not check_study(sources, Settings())["warnings"]


def test_one_wrong_call_at_a_strong_eqtl_is_no_swap():
    rng = np.random.default_rng(0)
    dosage, slopes = rng.binomial(2, 0.3, (30, 300)) - 0.6, np.r_[12, np.full(29, 0.3)]
    expression = slopes[:, None] * dosage + rng.normal(size=dosage.shape)
    dosage[0, dosage[0].argmin()] += 2
    no_covariates, samples = np.zeros((300, 0)), list(map(str, range(300)))
    assert check_swaps(expression, dosage, no_covariates, samples).status == "passed"


def test_a_duplicate_and_siblings_are_named():
    cohort = simulate_cohort(60, 2, n_genes=300, fst=0)
    rows = np.r_[0, 1, np.arange(2, 120, 2)]
    cohort = replace(cohort, genotypes=cohort.genotypes.select(samples=rows))
    dosage, names = cohort.genotypes.dosage, cohort.genotypes.samples
    dosage[5] = np.where(np.arange(dosage.shape[1]) % 40, dosage[4], np.nan)
    found = checked(cohort)["quality"]["relatedness"]
    assert found["pairs"] == [names[4:6], names[:2]] and found["status"] == "warning"
    assert f"same genotypes: {names[4]!r} and {names[5]!r}" in found["message"]
    assert "--auto" in found["message"]


def test_structure_is_reported_until_a_covariate_accounts_for_it():
    cohort = unrelated(n_genes=100, fst=0.1)
    quality = checked(cohort)["quality"]
    apart = np.isin(cohort.genotypes.samples, quality["ancestry"]["samples"])
    assert abs(np.corrcoef(apart, cohort.population)[0, 1]) > 0.95
    assert quality["relatedness"]["status"] == "passed"
    known = eq.Covariates(cohort.population[:, None], ["population"], cohort.genotypes.samples)
    assert not checked(cohort, covariates=known)["warnings"]


@pytest.mark.parametrize("fault", ["relatedness", "ancestry"])
def test_in_one_region_a_gross_fault_is_found_and_auto_makes_no_call(fault, tmp_path):
    rng = np.random.default_rng(0)
    if fault == "relatedness":
        dosage = rng.binomial(2, 0.4, (25, 50)).repeat(2, axis=0)
        values = rng.normal(size=(15, 25)).repeat(2, axis=1) + rng.normal(0, 0.3, (15, 50))
    else:
        group = np.arange(60) % 2
        dosage = rng.binomial(2, 0.2 + 0.6 * group[:, None], (60, 40))
        values = rng.normal(1.5 * group, 1, (15, 60))
    plain, auto = (
        map_cohort(one_region(dosage, values), tmp_path / str(on), auto=on) for on in (False, True)
    )
    assert plain.egenes().height > 4 and auto.egenes().height == 0
    assert (
        plain.run["quality"][fault]["status"] == auto.run["quality"][fault]["status"] == "warning"
    )


def test_a_shallow_library_and_one_of_another_tissue_are_named():
    cohort, rng = unrelated(n_genes=60), np.random.default_rng(0)
    table, level = cohort.phenotypes, np.exp(rng.normal(6, 1.5, (60, 1)))
    mean = level * np.exp(0.3 * table.values + rng.normal(0, 0.3, 100))
    mean[:, 3], mean[:, 8] = mean[:, 3] / 40, rng.permutation(mean[:, 8])
    counts = eq.Counts(rng.poisson(mean), table.genes, table.samples, table.positions)
    found = checked(cohort, counts=counts, phenotypes=None)["quality"]["libraries"]
    assert found["samples"] == [table.samples[3], table.samples[8]] and "remove" in found["message"]


@pytest.mark.parametrize("auto", [False, True])
def test_swapped_samples_are_named_in_the_record_and_the_report(auto, tmp_path):
    cohort = unrelated(60, n_genes=50, eqtl_share=1, effect=1.3)
    values = cohort.phenotypes.values[:, [1, 2, 0, *range(3, 60)]]
    with pytest.warns(eq.DataWarning, match="swapped.*--sample-map"):
        results = map_cohort(with_values(cohort, values), tmp_path, auto=auto, report=True)
    first, second, third = cohort.genotypes.samples[:3]
    pairs = results.run["quality"]["swaps"]["pairs"]
    assert pairs == [[first, second], [second, third], [third, first]]
    assert third in (tmp_path / "report.html").read_text().partition("Quality checks")[2][:3000]
