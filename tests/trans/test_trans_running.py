"""A trans scan's folder, command, plots and report."""

import sys
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from small_study import make_study

import eqtl_utils as eq
from eqtl_utils import cli
from eqtl_utils.mapping.trans import scan as scanning
from eqtl_utils.mapping.trans import schemas


def contents(results):
    files = (p for p in results.folder.rglob("*.*") if p.suffix in (".tsv", ".parquet", ".npy"))
    return {path.relative_to(results.folder): path.read_bytes() for path in files}


def command(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["eqtl", *map(str, arguments)])
    with pytest.raises(SystemExit) as stopped:
        cli.main()
    return stopped.value.code


def test_results_are_the_same_after_a_kill_and_on_any_workers(
    scan, cross, tmp_path, monkeypatch, kill_at, scheduler
):
    options = {"auto": True, "hidden_factors": "learn"}
    started = kill_at(scanning, "scan_piece", 3)
    with pytest.raises(KeyboardInterrupt):
        scan(cross, tmp_path, **options)
    with pytest.raises(eq.InputError, match="same command again"):
        eq.read_trans(tmp_path)
    resumed = contents(scan(cross, tmp_path, **options))
    monkeypatch.undo()
    assert len(started) == 5 + 1 and contents(scan(cross, jobs=2, **options)) == resumed
    assert contents(scan(cross, scheduler=scheduler, **options)) == resumed


def test_the_order_of_genes_and_samples_changes_nothing(scan, cross, results):
    backwards = slice(None, None, -1)
    other = scan(cross, phenotypes=cross.phenotypes.select(genes=backwards, samples=backwards))
    assert other.genes.reverse().equals(results.genes) and other.hotspots.equals(results.hotspots)


@pytest.mark.parametrize("most", [1, 40])
def test_past_the_limit_only_the_strongest_pairs_are_kept(scan, cross, results, most):
    few, every = scan(cross, max_pairs=most), results.pairs().sort("pval_nominal")
    assert few.pairs().sort("pval_nominal").equals(every[:most])
    assert few.run["pairs"]["threshold"] == pytest.approx(every["pval_nominal"][most], abs=0)
    assert any("--max-pairs" in said for said in few.run["warnings"])
    assert few.genes.equals(results.genes) and few.hotspots.equals(results.hotspots)


def test_a_folder_is_not_taken_for_another_runs(scan, cross, results):
    with pytest.raises(eq.InputError, match="min_distance"):
        scan(cross, results.folder, min_distance=1000)
    with pytest.raises(eq.InputError, match="eqtl trans, not of eqtl map"):
        eq.read_results(results.folder)


def test_a_genes_plot_shows_its_own_data(results, cross):
    gene = results.egenes().row(0, named=True)
    name, people = gene["phenotype_id"], results.expression(gene["phenotype_id"])
    assert np.polyfit(people["dosage"], people["expression"], 1)[0] == pytest.approx(
        gene["slope"], rel=0.01
    )
    peak = (
        results.profile(name)
        .filter(pl.col("chrom") != gene["chrom"])
        .sort("pval_nominal")
        .row(0, named=True)
    )
    assert peak["chrom"] == gene["variant_chrom"] and peak["start"] <= gene["pos"] <= peak["end"]
    assert np.log(peak["pval_nominal"]) == pytest.approx(np.log(gene["pval_nominal"]), rel=0.01)
    assert gene["variant_id"] in results.plot(name).to_json()


def test_the_command_checks_scans_and_plots_a_study_with_no_findings(tmp_path, monkeypatch, capsys):
    study = make_study(spacing=3_000_000, n_effects=0)
    genes = ["=SUM(A1)", "</script><b>", *study.counts.genes[2:]]
    positions = study.counts.positions.with_columns(gene=pl.Series(genes))
    flags = replace(study, counts=replace(study.counts, genes=genes, positions=positions)).write(
        tmp_path
    )
    out = tmp_path / "out"
    assert command(monkeypatch, "trans", *flags, "--check", "--jobs=1") == 0
    assert "over 5,000,000 bases" in " ".join(capsys.readouterr().out.split())
    assert command(monkeypatch, "trans", *flags, "--out", out, "--jobs=1") == 0
    assert "0 of 12 tested genes" in capsys.readouterr().out
    assert "\n'=SUM(A1)" in (out / "genes.tsv").read_text()
    assert eq.read_trans(out).genes["phenotype_id"].to_list() == genes
    assert "</script><b>" not in (out / "report.html").read_text()
    for gene in [], [genes[1]]:
        assert command(monkeypatch, "plot", out, *gene, "--out", tmp_path / "plot.svg") == 0
        assert "Variant position on chromosome 1 (Mb)" in (tmp_path / "plot.svg").read_text()


def test_the_manual_names_every_column(request):
    manual = (request.config.rootpath / "docs/trans.md").read_text()
    tables = schemas.GENES, schemas.PAIRS, schemas.HOTSPOTS, schemas.HOTSPOT_GENES
    assert [name for table in tables for name in table if f"`{name}`" not in manual] == []
