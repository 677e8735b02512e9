"""Groups of phenotypes beside tensorQTL's, on simulated splicing in real LD.

The seeds take the studies' genotypes in turn. Both tools get inverse normal values,
the same window and Storey's q-values. The peer's time is that of its two passes alone.

    python benchmarks/groups.py [--tensorqtl PYTHON] [--seeds 20] [--studies geuvadis onek1k]
"""

import argparse
import tempfile
import time
import warnings
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
import polars as pl
import studies
import tuned_tensorqtl
from report import report
from running import warm_up
from threadpoolctl import threadpool_limits

import eqtl_utils as eq
from eqtl_utils.simulation.splicing import SplicingStudy, simulate_splicing

N_GENES = 100


def scored(groups: pl.DataFrame, made: SplicingStudy) -> dict[str, float]:
    called = groups.filter(pl.col("qval") <= tuned_tensorqtl.FDR)
    real = called.join(made.truth, "group_id").height
    return {
        "fdr": (called.height - real) / max(called.height, 1),
        "power": real / made.truth.height,
    }


def one_seed(
    python: str | None, study: studies.RealStudy, window: int, seed: int
) -> list[dict[str, Any]]:
    made = simulate_splicing(study.genotypes, n_genes=N_GENES, window=window, seed=seed)
    study = replace(study, expression=made.phenotypes, covariates=None, library_sizes=None)
    with tempfile.TemporaryDirectory() as out, threadpool_limits(1):
        start = time.process_time()
        ours = study.map(out, groups=made.groups, window=window, rank_normalize=True, fdr="storey")
        cpu = time.process_time() - start
        rows = [{"method": "eqtl map --groups", "cpu": cpu} | scored(ours.groups, made)]
        if python:
            theirs, cost = tuned_tensorqtl.run(python, study, window, 0, True, made.groups)
            leads = ours.scan_pairs().join(theirs.lazy(), ["phenotype_id", "variant_id"]).collect()
            gap = (leads["slope"] / leads["slope_right"] - 1).abs().max()
            peer = {"method": "tensorQTL", "cpu": float(cost.output.split()[-1]), "slope_gap": gap}
            rows.append(peer | scored(theirs, made))
    return [{"study": study.name, "slope_gap": None} | row for row in rows]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tensorqtl", metavar="PYTHON")
    parser.add_argument("--studies", nargs="+", default=["geuvadis", "onek1k"])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--window", type=int, default=100_000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", eq.DataWarning)
    warm_up()
    turns = zip(cycle(arguments.studies), range(arguments.seeds))
    rows = [
        row
        for name, n in turns
        for row in one_seed(arguments.tensorqtl, studies.STUDIES[name](), arguments.window, n)
    ]
    table = pl.DataFrame(rows, infer_schema_length=None)
    table = pl.concat([table, table.with_columns(study=pl.lit("Both"))])
    summary = table.group_by("study", "method", maintain_order=True).agg(
        pl.mean("fdr", "power", "cpu"),
        (pl.col("fdr", "power").std() / np.sqrt(pl.len())).name.suffix("_se"),
        pl.max("slope_gap"),
    )
    report("groups", summary)
