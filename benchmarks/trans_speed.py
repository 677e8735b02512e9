"""The trans scan's statistics, CPU time and memory, beside tensorQTL's and the bare product's."""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import studies
from running import Cost, measure
from threadpoolctl import threadpool_limits
from trans_peer import Answer, tensorqtl_trans
from tuned_tensorqtl import covariates_with_pcs, normalised
from writing import write_bed, write_columns, write_vcf

import eqtl_utils as eq
from eqtl_utils.expression.transforms import rank_normalize

Row = dict[str, Any]
_GENES, _PEOPLE, _VARIANTS, _GENOME = 20_000, 1000, (11_000, 66_000, 220_000), 8_000_000


def ours(folder: Path, *flags: object) -> tuple[eq.TransResults, Cost]:
    out = tempfile.mkdtemp(dir=folder)
    command = sys.executable, "-m", "eqtl_utils.cli", "trans", "--jobs", 1, "--out", out
    cost = measure(*command, *flags)
    return eq.read_trans(out), cost


def compared(name: str, results: eq.TransResults, cost: Cost, theirs: Answer, peer: Cost) -> Row:
    both = results.pairs().join(theirs.pairs, ["phenotype_id", "variant_id"])
    apart = both.select(
        log10_p_apart=(pl.col("pval_nominal") / pl.col("pval")).log10().abs().max(),
        slope_apart=(pl.col("slope") / pl.col("b") - 1).abs().max(),
        se_apart=(pl.col("slope_se") / pl.col("b_se") - 1).abs().max(),
    )
    return {
        "study": name,
        "pairs": results.run["pairs"]["kept"],
        "its_pairs": theirs.pairs.height,
        "shared": both.height,
        **apart.row(0, named=True),
        "egenes": results.egenes().height,
        "its_egenes": (theirs.genes["qval"] <= 0.05).sum(),
        "cpu_seconds": cost.cpu_seconds,
        "its_cpu_seconds": peer.cpu_seconds,
        "peak_mib": cost.peak_mib,
        "its_peak_mib": peer.peak_mib,
    }


def real_studies(python: str, folder: Path) -> Iterator[Row]:
    """Ours goes from files to a report, and tensorQTL starts from arrays. Both get ranks."""
    study = studies.yeast()
    genotypes, table = study.genotypes, normalised(study)
    alleles = np.dstack([(genotypes.dosage.T // 2).astype(int)] * 2)
    sites = zip(*genotypes.variants["chrom", "pos"], alleles, strict=True)
    vcf = write_vcf(folder / "g.vcf.gz", genotypes.samples, "GT", sites)
    flags = "--vcf", vcf, "--phenotypes", write_bed(folder / "p.bed", table)
    results, cost = ours(folder, *flags)
    genotypes, none = eq.read_vcf(vcf), np.zeros((len(table.samples), 0))
    (theirs,), peer = tensorqtl_trans(python, genotypes, [table], none, other_chromosomes=True)
    yield compared("Yeast", results, cost, theirs, peer)

    study = studies.geuvadis()
    table, covariates = normalised(study), covariates_with_pcs(study, 50)
    flags = "--vcf", eq.fetch("geuvadis")["genotypes.chr22.vcf.gz"]
    flags += "--phenotypes", write_bed(folder / "p.bed", table)
    flags += "--covariates", write_columns(folder / "c", table.samples, covariates)
    (theirs,), peer = tensorqtl_trans(python, study.genotypes, [table], covariates)
    yield compared("GEUVADIS", *ours(folder, *flags), theirs, peer)


def at_scale(python: str, folder: Path) -> tuple[Row, list[Row]]:
    """The last two sizes give the cost of each further variant, read and permuted too."""
    rng, samples = np.random.default_rng(0), [f"s{n:04}" for n in range(_PEOPLE)]
    genes = pl.DataFrame({"tss": rng.integers(1, 10**8, _GENES)}).with_columns(
        gene=pl.format("g{}", pl.int_range(_GENES)), chrom=pl.Series(np.arange(_GENES) % 22 + 1)
    )
    values = rank_normalize(rng.normal(size=(_GENES, _PEOPLE))).round(4)
    table = eq.Phenotypes(values, genes["gene"], samples, genes.cast({"chrom": pl.String}))
    covariates = rng.normal(size=(_PEOPLE, 20))
    flags = "--phenotypes", write_bed(folder / "p.bed", table)
    flags += "--covariates", write_columns(folder / "c", samples, covariates)
    costs, bare = [], [bare_product()]
    for count in _VARIANTS:
        genotypes = _written_as_plink(folder, rng, count, samples)
        results, cost = ours(folder, "--vcf", folder / "g.bed", *flags)
        costs.append(cost)
        bare.append(bare_product())
        if count == _VARIANTS[0]:
            (theirs,), peer = tensorqtl_trans(python, genotypes, [table], covariates)
            beside = compared("Simulated", results, cost, theirs, peer)
    each = (costs[-1].cpu_seconds - costs[-2].cpu_seconds) / (_VARIANTS[-1] - _VARIANTS[-2])
    seconds = [cost.cpu_seconds for cost in costs]
    seconds.append(seconds[-1] + each * (_GENOME - _VARIANTS[-1]))
    peaks = [cost.peak_mib for cost in costs] + [None]
    return beside, [
        {"variants": count, "measured": peak is not None, "cpu_seconds": own, "peak_mib": peak}
        | {"bare_seconds": count * np.mean(bare), "share_of_bare": count * np.mean(bare) / own}
        for count, own, peak in zip([*_VARIANTS, _GENOME], seconds, peaks, strict=True)
    ]


def bare_product(variants: int = 4096) -> float:
    """CPU seconds for each variant, in single precision and with nothing done to the result."""
    rng = np.random.default_rng(0)
    genes, dosage = (rng.random((n, _PEOPLE), dtype=np.float32) for n in (_GENES, variants))
    out = np.ones((_GENES, variants), dtype=np.float32)
    with threadpool_limits(1):
        start = time.process_time()
        np.matmul(genes, dosage.T, out=out)
        return (time.process_time() - start) / variants


def many_pairs(folder: Path) -> Iterator[Row]:
    """Memory stops growing at --max-pairs, however many pairs pass the threshold."""
    flags = "--vcf", eq.fetch("geuvadis")["genotypes.chr22.vcf.gz"], "--phenotypes"
    flags += (write_bed(folder / "p.bed", normalised(studies.geuvadis())),)
    for threshold in 1e-5, 0.1:
        results, cost = ours(folder, *flags, "--pval-threshold", threshold)
        yield {
            "threshold": threshold,
            "kept": results.run["pairs"]["kept"],
            "peak_mib": cost.peak_mib,
        }


def _written_as_plink(
    folder: Path, rng: np.random.Generator, count: int, samples: list[str]
) -> eq.Genotypes:
    frequency = rng.uniform(0.1, 0.5, (count, 1)).astype(np.float32)
    copies = (rng.random((count, len(samples)), np.float32) < frequency for _ in range(2))
    dosage = sum(copy.astype(np.uint8) for copy in copies)
    codes = np.uint8([3, 2, 0])[dosage].reshape(count, -1, 4) << np.uint8([0, 2, 4, 6])
    (folder / "g.bed").write_bytes(b"\x6c\x1b\x01" + codes.sum(axis=2, dtype=np.uint8).tobytes())
    (folder / "g.fam").write_text("".join(f"{name} {name} 0 0 0 -9\n" for name in samples))
    on, place = np.divmod(np.arange(count), count // 22)
    sites = pl.DataFrame({"chrom": (on + 1).astype(str), "pos": 1 + place * 22 * 10**8 // count})
    sites = sites.with_columns(
        variant_id=pl.format("v{}", pl.int_range(count)), cm=0, ref=pl.lit("A"), alt=pl.lit("C")
    )
    listed = sites.select("chrom", "variant_id", "cm", "pos", "alt", "ref")
    listed.write_csv(folder / "g.bim", separator="\t", include_header=False)
    return eq.Genotypes(dosage.T, samples, sites)
