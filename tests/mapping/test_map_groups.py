"""One test for a group of phenotypes."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import stats
from small_study import make_study
from typer.testing import CliRunner

import eqtl_utils as eq
from eqtl_utils.cli import app
from eqtl_utils.simulation.splicing import simulate_splicing

WINDOW = 20_000


@pytest.fixture(scope="module")
def genotypes():
    return eq.read_vcf(eq.bundled_files().vcf).select(samples=slice(120))


def scan(genotypes, phenotypes, groups, out, **options):
    quiet = {"jobs": 1, "report": False, "progress": False, "fine_map": False} | options
    inputs = {"phenotypes": phenotypes, "groups": groups, "rank_normalize": True}
    return eq.map_eqtls(genotypes, out=out, window=WINDOW, **inputs, **quiet)


def test_null_groups_have_uniform_p_values_and_real_ones_are_found(genotypes, tmp_path):
    made = simulate_splicing(genotypes, n_genes=300, most_introns=5, window=WINDOW, sqtl_share=0.25)
    results = scan(genotypes, made.phenotypes, made.groups, tmp_path)
    groups = results.groups
    null = groups.join(made.truth, "group_id", "anti")
    assert stats.kstest(null["pval_perm"], "uniform").pvalue > 0.01
    called = groups.filter(pl.col("qval") <= 0.05).join(made.truth, "group_id")
    assert called.height > made.truth.height / 4

    members = results.genes.group_by("group_id", maintain_order=True).agg(
        (10 ** pl.col("log10_bf")).mean().log10().alias("log10_bf"),
        pl.col("phenotype_id").get(pl.col("log10_bf").arg_max()),
        group_size=pl.len(),
    )
    np.testing.assert_allclose(groups["log10_bf"], members["log10_bf"], atol=1e-9)
    assert (
        groups["phenotype_id", "group_size"].rows() == members["phenotype_id", "group_size"].rows()
    )
    assert results.gene_id("gene7") == groups.filter(group_id="gene7")["phenotype_id"].item()


@pytest.mark.usefixtures("small_pool")
def test_copies_of_a_phenotype_count_as_one_test_for_any_number_of_workers(genotypes, tmp_path):
    made = simulate_splicing(genotypes, n_genes=15, most_introns=2, window=WINDOW, sqtl_share=0)
    single = made.phenotypes.select(genes=slice(None, None, 2))
    names = [f"{name}/{copy}" for copy in range(4) for name in single.genes]
    places = pl.concat([single.positions[::2]] * 4).with_columns(gene=pl.Series(names))
    copies = eq.Phenotypes(np.tile(single.values, (4, 1)), names, single.samples, places)
    once = scan(genotypes, single, made.groups, tmp_path / "once").groups
    groups = {name: name.partition(":")[0] for name in names}
    repeated = scan(genotypes, copies, groups, tmp_path / "copies", jobs=2).groups
    np.testing.assert_allclose(repeated["pval_perm"], once["pval_perm"], atol=2e-3)


@pytest.mark.filterwarnings("ignore::eqtl_utils.DataWarning")
def test_the_command_places_exons_by_their_genes_and_keeps_every_group(tmp_path):
    study = make_study().with_values(g11=0)
    exons = [f"e{number}" for number in range(12)]
    flags = replace(study, counts=replace(study.counts, genes=exons)).write(tmp_path)
    of_gene = ["g0", "g1", "g2", "g3", *["g4"] * 6, "g10", "g11"]
    lines = (f"{exon}\t{gene}\n" for exon, gene in zip(exons, of_gene, strict=True))
    (tmp_path / "groups").write_text("".join(lines))
    more = [f"--groups={tmp_path / 'groups'}", f"--out={tmp_path / 'out'}", "--jobs=1"]
    done = CliRunner().invoke(app, ["map", *flags, *more], catch_exceptions=False)
    assert "of 6 tested groups have a QTL" in done.output
    groups = eq.read_results(tmp_path / "out").groups
    assert groups["group_size"].to_list() == [1, 1, 1, 1, 6, 1, 0]
    assert (groups["qval"][:4] < 0.01).all() and groups["qval"][-1] is None


@pytest.mark.usefixtures("small_pool")
@pytest.mark.filterwarnings("ignore::eqtl_utils.DataWarning")
def test_groups_with_an_interaction_on_a_cluster_give_the_local_results(tmp_path, scheduler):
    options = {"groups": {"g0": "a", "g1": "a"}, "interaction": "age", "auto": True}
    here = make_study().map(tmp_path / "here", **options)
    there = make_study().map(tmp_path / "there", scheduler=scheduler, **options)
    assert there.genes.equals(here.genes) and there.groups.equals(here.groups)
    smaller, larger = here.genes["pval_gi"][:2].sort()
    assert here.groups["pval_gi"][0] == pytest.approx(min(2 * smaller, larger))


def test_a_group_on_two_chromosomes_is_refused(tmp_path):
    study = make_study()
    places = study.counts.positions.with_columns(chrom=pl.Series(["1", "2"] * 6))
    with pytest.raises(eq.InputError, match="'x' has phenotypes on several chromosomes"):
        study.map(tmp_path, genes=places, groups={"g0": "x", "g1": "x"})
