"""The trans scan's error rates and power, its hotspots, and what hidden factors do to them."""

import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
import studies
from trans_peer import tensorqtl_trans

import eqtl_utils as eq
from eqtl_utils.data.containers import standardize
from eqtl_utils.data.datasets.yeast import load_yeast
from eqtl_utils.expression.transforms import rank_normalize
from eqtl_utils.mapping.fdr import with_q_values
from eqtl_utils.mapping.t_test import p_values, r_at
from eqtl_utils.mapping.trans.null import SmallestP
from eqtl_utils.simulation.crosses import simulate_cross

Row = dict[str, Any]
SEEDS = range(20)
# Named by Yvert et al. 2003 and Smith and Kruglyak 2008. Their positions come from the data file.
REGULATORS = "AMN1 LEU2 MATALPHA1 URA3 GPA1 HAP1 SIR3 MKT1 IRA2 CAT5".split()  # noqa: SIM905
_NEAR, _SAME_LOCUS = 50_000, 150_000
_CORRECTIONS = {
    "none": {},
    "--auto": {"auto": True},
    "--hidden-factors learn": {"hidden_factors": "learn"},
    "--expression-pcs 10": {"expression_pcs": 10},
}


def scan(genotypes: eq.Genotypes, table: eq.Phenotypes, **settings: Any) -> eq.TransResults:
    """Its tables outlive the folder."""
    with tempfile.TemporaryDirectory() as out, warnings.catch_warnings(action="ignore"):
        quiet = {"report": False, "progress": False, "jobs": 1}
        return eq.map_trans(genotypes, phenotypes=table, out=out, **quiet, **settings)


def scored(genes: pl.DataFrame, real: pl.Series) -> Row:
    called = genes.filter(pl.col("qval") <= 0.05)["phenotype_id"].is_in(real.implode())
    return {"fdr": (~called).sum() / max(len(called), 1), "power": called.sum() / len(real)}


def averaged(rows: list[Row], *by: str) -> pl.DataFrame:
    error = (pl.col("fdr").std() / pl.len().sqrt()).alias("fdr_se")
    return pl.DataFrame(rows).group_by(by, maintain_order=True).agg(pl.all().mean(), error)


def in_real_ld(python: str) -> Iterator[Row]:
    """Strong cis effects, batches and skewed genes. A fifth of the genes have a trans effect."""
    for study, n_genes, effect in (studies.yeast(), 1000, 0.5), (studies.geuvadis(), 600, 0.3):
        step, covariates = 1 if study.name == "Yeast" else 4, study.covariates
        genotypes = study.genotypes.select(variants=slice(None, None, step))
        drawn = [_simulated(genotypes, n_genes, effect, seed) for seed in SEEDS]
        ranked = [replace(table, values=rank_normalize(table.values)) for table, _ in drawn]
        given = covariates.values if covariates else np.zeros((len(genotypes.samples), 0))
        # Its usual threshold of 1e-5 would cost it genes.
        answers, _ = tensorqtl_trans(python, genotypes, ranked, given, 2e-4, study.name == "Yeast")
        for seed, (_, real), ranks, theirs in zip(SEEDS, drawn, ranked, answers, strict=True):
            shared = {"covariates": covariates, "seed": seed}
            found = {
                "tensorQTL": theirs.genes,
                "eqtl trans": scan(genotypes, ranks, **shared).genes,
            }
            found["eqtl trans --fdr storey"] = with_q_values(found["eqtl trans"], "storey")[0]
            for method, genes in found.items():
                yield {"genotypes": study.name, "method": method} | scored(genes, real)


def _simulated(
    genotypes: eq.Genotypes, n_genes: int, effect: float, seed: int
) -> tuple[eq.Phenotypes, pl.Series]:
    sites, x, rng = genotypes.variants, genotypes.dosage, np.random.default_rng(seed)
    home = np.linspace(0, sites.height - 1, n_genes).astype(int)
    values = rng.normal(size=(n_genes, 5)) @ rng.normal(size=(5, len(x))) * np.sqrt(0.2 / 5)
    values += rng.normal(size=values.shape) * np.sqrt(0.8)
    values += (rng.random((n_genes, 1)) < 0.3) * standardize(x[:, home]).T
    real, chrom, pos = rng.permutation(n_genes)[: n_genes // 5], *sites["chrom", "pos"]
    for gene in real:
        own = int(home[gene])
        distant = ((chrom != chrom[own]) | ((pos - pos[own]).abs() > 5_000_000)).arg_true()
        cause = standardize(x[:, [rng.choice(distant.to_numpy())]])[:, 0]
        values[gene] += effect * rng.uniform(0.5, 1.5) * cause
    values[::5] = np.exp(values[::5])
    names = pl.Series([f"g{number}" for number in range(n_genes)])
    starts = sites[home].select("chrom", tss="pos", gene=names)
    return eq.Phenotypes(values, names, genotypes.samples, starts), names[real]


def against_plain_permutations(count: int = 1000) -> Iterator[Row]:
    """The yeast cross's segregants in random orders, all genes at once, with no shortcut."""
    genotypes, table = load_yeast()
    run, rng = scan(genotypes, table, rank_normalize=True).run, np.random.default_rng(0)
    x, y = (
        (standardize(columns) / np.sqrt(len(columns) - 1)).astype(np.float32)
        for columns in (np.unique(genotypes.dosage, axis=1), rank_normalize(table.values).T)
    )
    floors = r_at(np.array(run["hotspots"]["link_p_values"]), run["dof"]).astype(np.float32)
    largest, most = [], []
    for _ in range(count):
        size = np.abs(y.T @ rng.permutation(x))
        largest.append(size.max(axis=1))
        linked = size[largest[-1] >= floors[0]]
        most.append([(linked >= floor).sum(axis=0).max() for floor in floors])
    passed = np.array(most) >= run["hotspots"]["thresholds"]
    yield {"event": "a hotspot", "nominal": 0.05, "observed": passed.any(axis=1).mean()}
    p = SmallestP(**run["null"]).chance(p_values(np.concatenate(largest), run["dof"]))
    for level in 0.05, 1e-3, 1e-5:
        yield {"event": "a gene's p under this", "nominal": level, "observed": (p <= level).mean()}


def known_hotspots(results: eq.TransResults) -> pl.DataFrame:
    """For each regulator, the hotspot whose peak is nearest."""
    known = results.genes.filter(pl.col("phenotype_id").is_in(REGULATORS))
    both = known.select("phenotype_id", "chrom", "tss").join(results.hotspots, "chrom", "left")
    both = both.with_columns(kb_apart=(pl.col("pos") - pl.col("tss")).abs() // 1000)
    nearest = both.sort("kb_apart", nulls_last=True).unique("phenotype_id", keep="first")
    columns = "phenotype_id", "chrom", "tss", "pos", "kb_apart", "n_genes", "n_strong", "pval"
    return nearest.select(columns).sort(pl.col("chrom").cast(int), "tss")


def corrections_on_yeast() -> Iterator[Row]:
    cross = load_yeast()
    for name, settings in _CORRECTIONS.items():
        results = scan(*cross, **settings)
        found = known_hotspots(results).filter(pl.col("kb_apart") * 1000 <= _NEAR)
        sizes = dict(found["phenotype_id", "n_genes"].rows())
        row = {"correction": name, "egenes": results.egenes().height}
        row |= {"hotspots": results.hotspots.height, "known": found.height}
        yield row | {gene: sizes.get(gene, 0) for gene in ("AMN1", "MKT1", "IRA2", "HAP1")}


def corrections_in_simulation() -> Iterator[Row]:
    """Three hotspots, and batches that make 30% of the noise."""
    for seed in SEEDS:
        cross = simulate_cross(n_genes=1000, n_chromosomes=6, seed=seed)
        real = cross.truth.drop_nulls("hotspot_id")["phenotype_id"].unique()
        for name, settings in _CORRECTIONS.items():
            results = scan(cross.genotypes, cross.phenotypes, seed=seed, **settings)
            both = results.hotspots.join(cross.hotspots, "chrom")
            both = both.filter((pl.col("pos") - pl.col("pos_right")).abs() <= _SAME_LOCUS)
            n_true = both["hotspot_id_right"].n_unique()
            row = {"correction": name} | scored(results.genes, real)
            yield row | {
                "true_hotspots": n_true,
                "false_hotspots": results.hotspots.height - n_true,
            }
