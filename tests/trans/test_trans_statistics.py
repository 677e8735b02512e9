"""The trans scan's numbers, against least squares, tensorQTL and plain permutations."""

import runpy
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from small_study import write_square

import eqtl_utils as eq
from eqtl_utils.data.containers import standardize
from eqtl_utils.data.datasets.yeast import load_yeast
from eqtl_utils.mapping.t_test import p_values, r_at
from eqtl_utils.mapping.trans import genome, hotspot_null, sweep
from eqtl_utils.mapping.trans.null import SmallestP
from eqtl_utils.simulation.cohorts import simulate_cohort
from eqtl_utils.simulation.crosses import simulate_cross

KEY = ["phenotype_id", "variant_id"]


def unit(columns):
    return standardize(columns) / np.sqrt(len(columns) - 1)


def with_values(study, values):
    return replace(study, phenotypes=replace(study.phenotypes, values=values))


def test_pairs_and_gene_p_values_agree_with_tensorqtl(scan):
    peer = SimpleNamespace(
        **runpy.run_path(str(Path(__file__).parents[2] / "scripts/freeze_trans.py"))
    )
    genotypes, table, covariates = peer.study()
    study = SimpleNamespace(genotypes=genotypes, phenotypes=table)
    results = scan(study, covariates=covariates, pval_threshold=peer.THRESHOLD, permutations=10_000)
    ours, theirs = results.pairs().sort(KEY), pl.read_csv(peer.PAIRS, separator="\t").sort(KEY)
    assert ours[KEY].equals(theirs[KEY]) and ours.height > 0
    for own, its in {"pval_nominal": "pval", "slope": "b", "slope_se": "b_se", "af": "af"}.items():
        assert_allclose(ours[own], theirs[its], rtol=1e-4)
    both = results.genes.join(pl.read_csv(peer.GENES, separator="\t"), "phenotype_id")
    # Its p-values do not allow for a cis-eQTL.
    both = both.join(results.detail("tested").drop_nulls("cis_pos"), "phenotype_id", "anti")
    both = both.filter(pl.col("pval_beta") > 1e-3)  # beyond that, each tool extrapolates
    assert both.height > 3
    assert_allclose(both["pval_perm"], both["pval_beta"], rtol=0.25)


@pytest.mark.parametrize("distance", [0, 200_000, "chromosome"])
def test_every_distant_pair_and_lead_is_that_of_least_squares(scan, cross, monkeypatch, distance):
    for module, name, size in (
        (sweep, "TILE_ROWS", 64),
        (sweep, "TILE_VARIANTS", 7),
        (genome, "_PIECE", 20),
    ):
        monkeypatch.setattr(module, name, size)
    results = scan(cross, pval_threshold=1, min_distance=distance, permutations=200)
    sites, starts = cross.genotypes.variants, cross.phenotypes.positions
    r = unit(cross.phenotypes.values.T).T @ unit(cross.genotypes.dosage)
    ratio = cross.phenotypes.values.std(axis=1)[:, None] / cross.genotypes.dosage.std(axis=0)
    every = starts.rename({"gene": "phenotype_id"}).join(
        sites, how="cross", maintain_order="left_right"
    )
    t = r * np.sqrt(98 / (1 - r**2))
    every = every.with_columns(p=2 * stats.t.sf(np.abs(t), 98).ravel(), b=(r * ratio).ravel())
    reach = 10**9 if distance == "chromosome" else distance
    far = (pl.col("chrom") != pl.col("chrom_right")) | (
        (pl.col("pos") - pl.col("tss")).abs() > reach
    )
    every, ours = every.filter(far).sort(KEY), results.pairs().sort(KEY)
    assert ours[KEY].equals(every[KEY])
    assert_allclose(ours["pval_nominal"], every["p"], rtol=1e-3)
    assert_allclose(ours["slope"], every["b"], atol=1e-5)
    best = (
        every.group_by("phenotype_id")
        .agg(pl.min("p"), pl.len())
        .join(results.genes, "phenotype_id")
    )
    assert_allclose(best["pval_nominal"], best["p"], rtol=1e-8)
    assert (best["len"] == best["num_var"]).all()
    assert any("still in LD" in said for said in results.run["warnings"]) == (
        distance != "chromosome"
    )


def test_with_a_kinship_the_test_is_generalised_least_squares(scan, tmp_path):
    cohort = simulate_cohort(20, n_genes=12, n_chromosomes=3, fst=0, ancestry_share=0)
    file = write_square(tmp_path / "kinship.tsv", cohort.kinship, cohort.genotypes.samples)
    results = scan(cohort, kinship=file, pval_threshold=1)
    centred = np.linalg.svd(np.ones((1, 80)))[2][1:]
    kinship = centred @ cohort.kinship @ centred.T
    kinship *= 79 / np.trace(kinship)
    assert results.genes["heritability"].max() > 0.3
    for gene, values in zip(results.genes.to_dicts(), cohort.phenotypes.values, strict=True):
        pairs, share = results.pairs(gene["phenotype_id"]), gene["heritability"]
        root = np.linalg.cholesky(share * kinship + (1 - share) * np.eye(79))
        dosage = cohort.genotypes.select(variants=pairs["variant_id"].to_list()).dosage
        x, y = (np.linalg.solve(root, centred @ columns) for columns in (dosage, values))
        slope = y @ x / (x**2).sum(axis=0)
        error = np.sqrt(((y[:, None] - slope * x) ** 2).sum(axis=0) / 78 / (x**2).sum(axis=0))
        assert_allclose(pairs["slope"], slope, atol=1e-5)
        assert_allclose(pairs["slope_se"], error, rtol=1e-4)
        assert gene["slope"] == pytest.approx(
            slope[pairs["variant_id"].index_of(gene["variant_id"])]
        )


def test_auto_removes_the_false_trans_eqtls_of_families_and_ancestry(scan):
    cohort = simulate_cohort(40, n_genes=120, n_chromosomes=5, fst=0.2, ancestry_share=0.2)
    assert scan(cohort).egenes().height > 20
    assert scan(cohort, auto=True).egenes().height <= 1


def test_wild_genes_are_calibrated_and_cost_the_others_nothing(scan):
    sizes = {"n_genes": 900, "n_chromosomes": 4, "cis_share": 0, "batch_share": 0}
    cross, rng = simulate_cross(hotspot_sizes=[100], **sizes), np.random.default_rng(0)
    # Rare alleles are the ones that an outlier fools.
    rare = (rng.random(cross.genotypes.dosage.shape) < 0.12) * 1.0
    dosage = np.where(np.arange(rare.shape[1]) % 2, rare, cross.genotypes.dosage)
    cross = replace(cross, genotypes=replace(cross.genotypes, dosage=dosage))
    real = np.isin(cross.phenotypes.genes, cross.truth["phenotype_id"])
    wild, values = np.flatnonzero(~real)[:600], cross.phenotypes.values.copy()
    values[wild[::2]] = np.exp(2 * values[wild[::2]])
    values[wild[1::2]] = np.maximum(values[wild[1::2]] - 1.5, 0)
    covariates = eq.Covariates(cross.batches, list("abcde"), cross.genotypes.samples)
    clean, mixed = (
        scan(study, covariates=covariates, permutations=2000).genes
        for study in (cross, with_values(cross, values))
    )
    assert mixed["pval_method"][wild].str.contains("ranks").all()
    assert (mixed["pval_perm"][wild] < 0.05).mean() < 0.08 and mixed["pval_perm"][wild].min() > 1e-5
    found = [(genes["qval"].filter(real) <= 0.05).sum() for genes in (clean, mixed)]
    assert found[1] >= 0.9 * found[0] > 15


@pytest.mark.parametrize("screened", [False, True])
def test_thresholds_hold_against_plain_permutations_and_follow_the_correlation(
    scan, monkeypatch, screened
):
    if screened:
        monkeypatch.setattr(hotspot_null, "_SCREENED_CELLS", 0)
    sizes = {"n_genes": 300, "n_chromosomes": 5, "markers_per_chromosome": 20, "cis_share": 0}
    alone, together = (
        simulate_cross(60, hotspot_sizes=[], batch_share=share, n_batches=2, **sizes)
        for share in (0, 0.6)
    )
    run = scan(together, permutations=4000).run
    assert run["hotspots"]["thresholds"][0] > 5 * scan(alone).run["hotspots"]["thresholds"][0]
    x, y = unit(together.genotypes.dosage), unit(together.phenotypes.values.T).T
    floors, rng = r_at(np.array(run["hotspots"]["link_p_values"]), 59), np.random.default_rng(0)
    sizes = (np.abs(y @ rng.permutation(x)) for _ in range(2000))
    most, largest = zip(
        *(([(size >= f).sum(axis=0).max() for f in floors], size.max(axis=1)) for size in sizes),
        strict=True,
    )
    assert 0.01 < (np.array(most) >= run["hotspots"]["thresholds"]).any(axis=1).mean() < 0.06
    p = SmallestP(**run["null"]).chance(p_values(np.ravel(largest), 59))
    assert (p < 0.05).mean() == pytest.approx(0.05, rel=0.15)
    assert (p < 0.001).mean() == pytest.approx(0.001, rel=0.4)


def test_screening_the_draws_keeps_the_chance_of_a_small_hotspot(scan, monkeypatch):
    """Genes in fives, which a screen of a quarter misses about a third of the time."""
    sizes = {"n_genes": 1500, "n_chromosomes": 3, "markers_per_chromosome": 10, "cis_share": 0}
    cross = simulate_cross(60, hotspot_sizes=[], batch_share=0, **sizes)
    values = cross.phenotypes.values
    copies = with_values(cross, values[np.arange(1500) // 5] + 0.05 * np.roll(values, 7, axis=1))
    seen, threshold = [], hotspot_null.CountNull.threshold
    monkeypatch.setattr(
        hotspot_null.CountNull, "threshold", lambda null, n: seen.append(null) or threshold(null, n)
    )
    scan(copies)
    monkeypatch.setattr(hotspot_null, "_SCREENED_CELLS", 0)
    scan(copies)
    whole, screened = seen[::2]
    assert (screened.counts >= 5).sum() < 0.8 * (whole.counts >= 5).sum()
    rates = [-np.log1p(-null.chance(5)) for null in (whole, screened)]
    assert rates[1] == pytest.approx(rates[0], rel=0.15)


@given(st.floats(0, 16), st.floats(0, 3), st.floats(-300, -1), st.floats(0, 1))
def test_a_smaller_p_value_never_gives_a_larger_gene_p_value(log_tests, growth, log_p, step):
    null, p = SmallestP(log_tests, growth), 10.0 ** np.array([log_p - step, log_p])
    low, high = null.chance(p)
    assert p[0] <= low <= high * (1 + 1e-12) and high <= 1


def test_hotspots_are_found_once_each_with_their_genes(results, cross):
    assert results.hotspots["chrom"].to_list() == cross.hotspots["chrom"].to_list()
    assert (results.hotspots["pos"] - cross.hotspots["pos"]).abs().max() <= 25_000
    members = results.hotspot_genes
    assert (
        members.group_by("hotspot_id")
        .len()
        .sort("hotspot_id")["len"]
        .equals(results.hotspots["n_genes"])
    )
    true = members.join(cross.truth, ["phenotype_id", "hotspot_id"])
    assert true.height > 0.8 * 75 and true.height > 0.9 * members.height
    assert np.abs((true["slope"] - true["slope_right"]) / true["slope_se"]).max() < 4


def test_two_hotspots_on_one_chromosome_are_told_apart(scan):
    cross = simulate_cross(150, n_genes=200, n_chromosomes=3, hotspot_sizes=[], cis_share=0)
    values, elsewhere = (
        cross.phenotypes.values.copy(),
        (cross.phenotypes.positions["chrom"] != "1").arg_true(),
    )
    for genes, marker in (elsewhere[:40], 20), (elsewhere[40:60], 30):
        values[genes] += 1.5 * cross.genotypes.dosage[:, marker]
    found = scan(with_values(cross, values)).hotspots
    assert found["variant_id"].equals(cross.genotypes.variants["variant_id"][[20, 30]])
    assert_allclose(found["n_genes"], [40, 20], atol=2)


def test_learned_factors_remove_batches_and_spare_a_hotspot_that_pcs_erase(scan):
    sizes = {"n_genes": 500, "n_chromosomes": 6, "markers_per_chromosome": 20, "n_batches": 3}
    cross = simulate_cross(hotspot_sizes=[100], batch_share=0.7, trans_effect=0.4, **sizes)
    options = (
        {"auto": True, "kinship": "none", "fdr": "bh"},
        {"hidden_factors": "learn"},
        {"expression_pcs": 8},
    )
    plain, learned, erased = runs = [scan(cross, **chosen) for chosen in options]
    real = cross.truth.drop_nulls("hotspot_id")["phenotype_id"].implode()
    found = [run.egenes()["phenotype_id"].is_in(real).sum() for run in runs]
    assert found[1] > 1.3 * found[0] > 10 * found[2]
    assert plain.run["parameters"]["hidden_factors"] == "none" and learned.run["factors_used"] == 3
    assert any("erase a true hotspot" in said for said in erased.run["warnings"])


def test_the_yeast_cross_has_the_hotspots_of_the_literature(scan, data_dir):
    yeast = load_yeast()
    assert yeast.genotypes.dosage.shape == (112, 3244) and len(yeast.phenotypes.genes) == 6216
    results = scan(yeast)
    for gene in "AMN1", "LEU2", "MATALPHA1", "URA3", "GPA1", "HAP1", "MKT1", "IRA2":
        chrom, tss = results.genes.filter(phenotype_id=gene)["chrom", "tss"].row(0)
        assert (results.hotspots.filter(chrom=chrom)["pos"] - tss).abs().min() < 25_000, gene
