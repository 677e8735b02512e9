"""From the scan's summaries to the study's tables."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ...study.covariance import dof_of
from ...study.findings import Finding
from ...study.preparation import PreparedStudy
from ...support.errors import examples
from ...support.files import write_parquet
from ...support.tsv import write_tsv
from ..closing import closing_record, sample_quality
from ..driver import Run
from ..fdr import POOLED, with_q_values
from ..swaps import MOST_EQTLS, check_swaps
from ..t_test import p_values, r_at
from .details import write_details
from .flags import CIS_LD, left_by_cis, with_flags
from .hotspot_null import CountNull
from .hotspots import Rules, find_hotspots, hotspot_tables
from .job import Job
from .leads import describe_leads
from .null import gene_p_values
from .pairs import feasible_threshold, write_pairs
from .scan import Scan
from .schemas import GENES
from .settings import TransSettings
from .sweep import DISTANT, LOCAL
from .traits import Traits

OF_RANKS = "pooled permutations, on ranks"
_CLEAR_CIS, _MOSTLY_CIS = 0.01, 0.5


class Nulls(NamedTuple):
    """The permutations' maxima by segment, and for each level of link its p-value and counts."""

    maxima: np.ndarray
    links: np.ndarray
    counts: list[CountNull]


def write_tables(
    study: PreparedStudy,
    tested: pl.DataFrame,
    run: Run,
    job: Job,
    traits: Traits,
    scan: Scan,
    nulls: Nulls,
    settings: TransSettings,
) -> dict[str, Any]:
    """Write everything but ``run.json``, and return the study's record, updated."""
    adjustment, out = job.adjustment(0), run.work.results
    dof, strongest = adjustment.dof, scan.best[traits.test_row, DISTANT]
    floors = r_at(nulls.links, dof)
    distant = strongest * left_by_cis(job, traits, scan, floors[0], adjustment)
    tested = tested.hstack(describe_leads(run, job, traits, scan)).with_columns(
        pval_perm=gene_p_values(distant, traits.local, nulls.maxima, job.genome.edges, dof),
        pval_method=pl.Series(np.where(traits.test_row < len(traits), POOLED, OF_RANKS)),
    )
    tested, share = with_q_values(tested, settings.fdr)
    in_ld = (strongest >= floors[0]) & (distant < _MOSTLY_CIS * strongest)
    tested = with_flags(tested, job, traits, in_ld, adjustment)

    thresholds = [null.threshold(len(traits)) for null in nulls.counts]
    rules = Rules(floors, np.array(thresholds))
    peaks = find_hotspots(run, job, traits, scan.links, rules)
    hotspots, members = hotspot_tables(peaks, tested, nulls.counts)
    best = members.sort("pval_nominal", "hotspot_id").unique("phenotype_id", keep="first")
    tested = tested.join(
        best["phenotype_id", "hotspot_id"], "phenotype_id", "left", maintain_order="left"
    )
    found = tested.select("phenotype_id", pl.exclude(study.genes.columns))
    genes = study.genes.join(found, "phenotype_id", "left", maintain_order="left")
    write_tsv(genes.select(GENES.names()), out / "genes.tsv")
    write_tsv(hotspots, out / "hotspots.tsv")
    write_tsv(members, out / "hotspot_genes.tsv")
    write_details(tested, job, scan, rules.floors[0], out / "details")
    write_parquet(sample_quality(study), out / "details" / "samples.parquet")

    n_tests, names = int(tested["num_var"].sum()), tested["phenotype_id"]
    limits = feasible_threshold(settings, n_tests), settings.max_pairs
    n_pairs, threshold = write_pairs(scan.pieces, job.genome, names, dof, *limits, out / "pairs")
    swaps, concerns = _swaps(study, job, traits, scan), _concerns(tested, threshold, settings)
    return closing_record(study, genes["status"], share, swaps, concerns) | {
        "pairs": {"tested": n_tests, "kept": n_pairs, "threshold": threshold},
        "hotspots": {"link_p_values": nulls.links.tolist(), "thresholds": thresholds},
    }


def _concerns(tested: pl.DataFrame, threshold: float, settings: TransSettings) -> list[str]:
    concerns = []
    if threshold < settings.pval_threshold:
        concerns.append(
            f"Over {settings.max_pairs:,} pairs have a p-value under {settings.pval_threshold:g}, "
            f"so only those under {threshold:.3g} were kept. Genes and hotspots are not affected. "
            "Raise --max-pairs to keep more."
        )
    called = tested.filter(pl.col("qval") <= 0.05)
    in_ld = tested.filter(pl.col("flags").str.contains(CIS_LD))["phenotype_id"]
    if len(in_ld):
        concerns.append(
            f"For {len(in_ld):,} of the genes, a cis-eQTL explains most of a distant association: "
            f"{examples(in_ld)}. They are flagged, and their q-values allow for it, but the pairs "
            "and the hotspots do not. If both variants are on one chromosome, raise "
            "--min-distance. If not, one of them may be misplaced."
        )
    alike = called.drop_nulls("similar_gene")["phenotype_id"]
    if len(alike):
        concerns.append(
            f"The expression of {len(alike):,} of the {called.height:,} trans-eGenes is very like "
            f"that of a gene beside their variant: {examples(alike)}. That gene may regulate them, "
            "or its reads may map to them. See similar_gene, and compare their sequences."
        )
    return concerns


def _swaps(study: PreparedStudy, job: Job, traits: Traits, scan: Scan) -> Finding:
    """From the cis-eQTLs that the scan passed on its way."""
    rows, dof = traits.test_row, dof_of(study.basis)
    size, n_local = np.maximum(scan.best[rows, LOCAL], 0), traits.local[:, 1] - traits.local[:, 0]
    clear = (n_local > 0) & (p_values(size, dof) * n_local <= _CLEAR_CIS)
    rows = rows[clear][np.argsort(-size[clear], kind="stable")][:MOST_EQTLS]
    dosage = job.genome.store.dosage(job.genome.sites(scan.lead[rows, LOCAL]))
    return check_swaps(job.values(rows), dosage, study.basis, study.inputs.expression.samples)
