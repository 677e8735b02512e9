"""Kills, full disks, other people's folders and lost workers."""

import errno
import json
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from filelock import FileLock
from small_study import make_study, map_cohort

import eqtl_utils as eq
from eqtl_utils.analyses import ensure_report
from eqtl_utils.mapping import blocks
from eqtl_utils.mapping import run as scanning
from eqtl_utils.mapping.folder import claimed
from eqtl_utils.simulation.cohorts import simulate_cohort
from eqtl_utils.study import preparation, workspace
from eqtl_utils.study.settings import Settings

STUDY = make_study(n_genes=30, spacing=1_600_000)


def tables(folder):
    def content(path):
        if path.suffix == ".tsv":
            return path.read_bytes()
        # Equal tables need not be equal Parquet files. A float's repr is exact.
        table = pl.read_parquet(path)
        return repr((table.schema, table.rows()))

    files = [*folder.glob("*.tsv"), *folder.glob("pairs/*"), *folder.glob("details/**/*.parquet")]
    return {path.relative_to(folder): content(path) for path in files}


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    found = tables(STUDY.map(tmp_path_factory.mktemp("whole")).folder)
    assert len(found) == 2 + 3 * 30 + 6
    return found


def test_results_do_not_depend_on_the_number_of_workers(expected, tmp_path):
    assert tables(STUDY.map(tmp_path, jobs=2).folder) == expected


def test_a_killed_run_resumes(expected, tmp_path):
    out = tmp_path / "out"
    command = [sys.executable, "-m", "eqtl_utils.cli", "map", *STUDY.write(tmp_path)]
    command += ["--jobs=1", f"--out={out}"]
    first_part = out / ".work/results/pairs/part-00000.parquet"
    with subprocess.Popen(command) as process:
        wait_until(first_part.with_name("part-00002.parquet").exists)
        process.kill()
    written = first_part.stat().st_mtime_ns
    with pytest.raises(eq.InputError, match="Run the same command again"):
        eq.read_results(out)
    assert "Resuming" in subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert tables(out) == expected
    assert (out / "pairs" / first_part.name).stat().st_mtime_ns == written
    assert not (out / ".work").exists()


def test_a_full_disk_keeps_earlier_results_and_finished_blocks(expected, tmp_path, monkeypatch):
    STUDY.map(tmp_path, seed=1)
    earlier, write, written = tables(tmp_path), blocks.write_parquet, []

    def until_full(table, path):
        if len(written) == 60:
            written.append(None)
            raise OSError(errno.ENOSPC, "No space left on device")
        written.append(path)
        write(table, path)

    monkeypatch.setattr(blocks, "write_parquet", until_full)
    with pytest.raises(eq.EqtlError, match=r"No room.*same command again"):
        STUDY.map(tmp_path, overwrite=True)
    assert tables(tmp_path) == earlier != expected
    monkeypatch.setattr(preparation, "write_store", None)
    STUDY.map(tmp_path, overwrite=True)
    assert tables(tmp_path) == expected and len(written) == len(set(written))


def test_a_kill_while_results_are_moved_out_loses_nothing(expected, tmp_path, monkeypatch):
    move = Path.replace

    def interrupted(source, target):
        if target == tmp_path / "genes.tsv":
            raise KeyboardInterrupt
        return move(source, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", interrupted)
        STUDY.map(tmp_path)
    assert tables(STUDY.map(tmp_path).folder) == expected


def test_a_folder_is_never_mixed_or_overwritten_unasked(tmp_path, monkeypatch):
    study = make_study()
    (tmp_path / "genes.tsv").write_text("mine")
    (tmp_path / "notes.txt").write_text("mine too")
    with pytest.raises(eq.InputError, match=r"already holds 'genes\.tsv'"):
        study.map(tmp_path)
    before = tables(study.map(tmp_path, overwrite=True).folder)
    with pytest.raises(eq.InputError, match=r"other setting \(seed\)"):
        study.map(tmp_path, seed=1)
    with pytest.raises(eq.InputError, match=r"other input \(counts\)"):
        study.with_values(g11=0).map(tmp_path)
    with FileLock(tmp_path / ".lock"), pytest.raises(eq.InputError, match="Another run"):
        study.map(tmp_path)
    monkeypatch.setattr(preparation, "write_store", None)
    assert tables(study.map(tmp_path).folder) == before
    assert (tmp_path / "notes.txt").read_text() == "mine too"


def test_results_in_a_later_format_are_refused(tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(eq.InputError, match=r"format 99.*Upgrade"):
        eq.read_results(tmp_path)


def test_results_stored_in_format_1_open():
    results = eq.read_results(Path(__file__).parent / "stored" / "format-1")
    assert results.egenes(0.001)["variant_id"].to_list() == ["rs9"]
    assert results.pairs("g0").drop_nulls("cs_id")["pip"].sum() > 0.95
    assert results.detail("samples").height == 90


def test_results_stored_in_format_2_open_and_report(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "stored" / "format-2", tmp_path / "old")
    results = eq.read_results(folder)
    assert results.run["format_version"] == 2 and results.genes["pval_method"].is_not_null().all()
    lead = results.egenes(0.001)["variant_id"].item()
    assert (
        lead in results.credible_sets["variant_id"] and lead in ensure_report(results).read_text()
    )


def test_results_stored_in_format_3_open_whole():
    results = eq.read_results(Path(__file__).parent / "stored" / "format-3")
    assert results.run["format_version"] == 3
    assert results.groups["group_id"].to_list() == ["a", "g2"]
    assert results.gene_id("a") == "g0" and results.genes["qval_gi"].is_not_null().all()
    assert results.signals("g0")["variant_id"].equals(results.pairs("g0")["variant_id"])
    assert results.expression("g0")["context"].n_unique() == 3


def test_results_without_their_individual_data_still_plot_and_report(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "stored" / "format-3", tmp_path / "shared")
    shutil.rmtree(folder / "details" / "by_genotype")
    (folder / "details" / "expression.parquet").unlink()
    results = eq.read_results(folder)
    results.plot("g0", tmp_path / "g0.svg")
    assert "PIP" in (tmp_path / "g0.svg").read_text("utf-8")
    assert "g0" in ensure_report(results).read_text("utf-8")


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_results(expected, tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, **loopback) as cluster:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        start += ["--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"]
        workers = [subprocess.Popen(start, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=180)
            with ThreadPoolExecutor(1) as pool:
                run = pool.submit(STUDY.map, tmp_path, scheduler=cluster.scheduler_address)
                wait_until(lambda: run.done() or any(tmp_path.glob(".work/results/pairs/part*")))
                assert not run.done(), run.result()
                workers[0].kill()
                run.result(timeout=180)
            assert len(cluster.scheduler.workers) == 1
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert tables(tmp_path) == expected


@pytest.mark.filterwarnings("ignore::eqtl_utils.DataWarning")
def test_auto_gives_one_result_on_any_workers_and_after_a_kill(
    tmp_path, monkeypatch, kill_at, scheduler
):
    cohort = simulate_cohort(15, n_genes=24, n_chromosomes=4, factor_share=0.3)

    def run(name, **options):
        return tables(
            map_cohort(cohort, tmp_path / name, auto=True, fine_map=True, **options).folder
        )

    learned = kill_at(workspace, "learn_noise", 3)
    with pytest.raises(KeyboardInterrupt):
        run("resumed")
    resumed = run("resumed")
    monkeypatch.undo()
    assert len(learned) == 4 + 1 and run("two", jobs=2) == resumed
    assert run("cluster", scheduler=scheduler) == resumed


@pytest.mark.filterwarnings("ignore::eqtl_utils.DataWarning")
def test_interactions_resume_without_redoing_finished_blocks(tmp_path, kill_at):
    cohort = simulate_cohort(15, n_genes=12, n_chromosomes=3)
    samples = cohort.genotypes.samples
    context = eq.Covariates(np.arange(len(samples))[:, None] % 2, ["treated"], samples)

    def run(name):
        found = map_cohort(cohort, tmp_path / name, covariates=context, interaction="treated")
        assert found.genes["qval_gi"].count() > 6
        return tables(found.folder)

    whole, mapped = run("whole"), kill_at(scanning, "map_block", 2)
    with pytest.raises(KeyboardInterrupt):
        run("resumed")
    assert run("resumed") == whole and len(mapped) == 3 + 1


def test_the_command_that_stored_format_1_reads_it_back_and_reports_it(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "stored" / "format-1", tmp_path / "old")
    stored = eq.read_results(folder)
    assert stored.genes["pval_method"].is_null().all()
    identity = {"inputs": stored.run["inputs"], "parameters": asdict(Settings(window=20_000))}
    with claimed(folder, identity, overwrite=False) as work:
        assert work is None
    assert "rs9" in ensure_report(stored).read_text()
