"""One gene's results in a few sentences, to stand above its figure."""

from typing import Any

import polars as pl

from ..charts.inline import short
from ..mapping.results import MapResults, is_ranked
from .words import FDR, counted, estimate, probability


def describe_gene(results: MapResults, gene: dict[str, Any]) -> list[str]:
    """``gene`` is a tested gene's row of ``genes``."""
    run = results.run
    called = "an eGene" if gene["qval"] <= FDR else "not an eGene"
    unit = " SD" if is_ranked(run) else ""
    change = gene["log2_fold_change"]
    allele = short(gene["alt"], 12) if gene["alt"] not in (None, ".") else "ALT"
    slope = estimate(gene["slope"], gene["slope_se"]).replace(" (", f"{unit} (")
    said = [
        f"{probability('q', gene['qval'])} in {run['samples']['used']:,} samples: {called} at "
        f"{FDR:.0%} FDR. The lead variant, {short(gene['variant_id'])}, has "
        f"{probability('p', gene['pval_nominal'])} and a slope of {slope} per {allele} allele"
        + (f", or a fold change of {2**change:.3g}." if change is not None else ".")
    ]
    if results.groups is not None:
        said += _group(results.groups, gene)
    if gene.get("qval_gi") is not None:
        name = short(run["interaction"]["name"])
        said.append(
            f"Interaction with {name}: {probability('q', gene['qval_gi'])}, "
            f"likeliest at {short(gene['variant_id_gi'])}."
        )
    return said + doubts(run, gene)


def doubts(run: dict[str, Any], gene: dict[str, Any]) -> list[str]:
    """Why a gene has no set, and why its sets may mislead."""
    said = []
    if not run["parameters"]["fine_map"]:
        said.append("This run did no fine-mapping.")
    elif not gene["n_sets"]:
        reason = gene["no_set_reason"]
        said.append(f"No credible set: {reason}." if reason else "No credible set.")
        said[-1] += f" {short(gene['no_set_detail'], 500)}" if gene["no_set_detail"] else ""
    if gene["converged"] is False and gene["no_set_reason"] != "not converged":
        said.append("Fine-mapping did not converge.")
    return said + [f"Flag: {flag}." for flag in flags_of(gene)]


def flags_of(gene: dict[str, Any]) -> list[str]:
    return gene["flags"].split("; ") if gene["flags"] else []


def _group(groups: pl.DataFrame, gene: dict[str, Any]) -> list[str]:
    return [
        f"Its group, {short(group['group_id'])}, has {counted(group['group_size'], 'phenotype')} "
        f"and {probability('q', group['qval'])}."
        for group in groups.filter(group_id=gene["group_id"]).drop_nulls("qval").to_dicts()
    ]
