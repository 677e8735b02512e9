"""The columns of every table that a scan writes."""

import numpy as np
import polars as pl

from .interaction import columns as interaction_columns

# Raise this when a stored result changes meaning, and teach read_results the older form.
FORMAT_VERSION = 3
P_THRESHOLDS = 10.0 ** -np.arange(0.25, 6.01, 0.25)

_COLUMNS_BY_TYPE: dict[pl.DataType, str] = {
    pl.String(): "phenotype_id gene_name group_id status variant_id variant_chrom chrom ref alt "
    "pval_method no_set_reason no_set_detail flags context annotation file similar_gene cis_genes",
    pl.Int64(): "pos tss start end start_distance num_var n_sets cs_id ma_samples ma_count "
    "expression_row group_size hotspot_id n_genes n_strong",
    pl.List(pl.Int64): "variants tail shuffled_tail",
    pl.List(pl.Float64): "log_factors shuffled",
    pl.Float32(): "r2_lead r_top",
    pl.Boolean(): "converged weak wild hotspot reference",
}
_TYPES = {name: kind for kind, names in _COLUMNS_BY_TYPE.items() for name in names.split()}


def schema_of(*names: str) -> pl.Schema:
    """From names between spaces. A name has one type in every table, by default a float."""
    return pl.Schema({name: _TYPES.get(name, pl.Float64) for name in " ".join(names).split()})


_TEST = "start_distance af ma_samples ma_count pval_nominal slope slope_se"
LEAD_VARIANT = f"variant_id pos ref alt {_TEST}".split()
_LEAD = f"num_var {' '.join(LEAD_VARIANT)} log2_fold_change log10_bf"
_FINE = "n_sets n_effects converged r_hat ess pip_error"
# What each format added to genes.tsv: last, so that the older columns keep their places.
ADDED_IN_FORMAT = {
    2: ["pval_method", "no_set_reason", "shared_noise", "hotspot", "heritability"],
    3: ["gene_name", "flags", "best_coverage", "no_set_detail"],
}

GENES = schema_of(
    "phenotype_id status chrom tss",
    _LEAD,
    "prob_eqtl pval_perm qval",
    _FINE,
    *ADDED_IN_FORMAT[2],
    *ADDED_IN_FORMAT[3],
)
PAIRS = schema_of("phenotype_id variant_id chrom pos ref alt", _TEST, "pip r2_lead")
SETS = schema_of(
    "phenotype_id cs_id variant_id chrom pos ref alt af pip coverage purity",
    "start_distance pval_nominal slope slope_se",
)
GROUPS = schema_of(
    "group_id gene_name group_size phenotype_id variant_id chrom pos ref alt",
    "pval_nominal slope slope_se log10_bf pval_perm pval_method qval",
)
ENRICHMENTS = schema_of(
    "annotation file share_of_variants enrichment lower upper applied reference"
)
SIGNALS = schema_of("phenotype_id cs_id variant_id slope slope_se r_top")
EXPRESSION = schema_of("phenotype_id variant_id dosage expression context")

TALLY = pl.Schema(
    schema_of("phenotype_id status variants log_factors weak") | {"sample": pl.Binary}
)
BLOCK_GENES = schema_of(
    "phenotype_id status",
    _LEAD,
    _FINE,
    *ADDED_IN_FORMAT[2],
    "flags best_coverage no_set_detail",
    "pval_perm shuffled tail shuffled_tail wild expression_row",
)
BLOCK_GROUPS = schema_of("group_id group_size phenotype_id log10_bf pval_perm pval_method shuffled")


def gene_columns(grouped: bool, interaction: bool) -> pl.Schema:
    """Those of ``genes.tsv``."""
    group = schema_of("group_id") if grouped else {}
    return pl.Schema(GENES | group | (interaction_columns.GENES if interaction else {}))


def pair_columns(interaction: bool) -> pl.Schema:
    return pl.Schema(PAIRS | (interaction_columns.PAIRS if interaction else {}))


def group_columns(interaction: bool) -> pl.Schema:
    return pl.Schema(GROUPS | (schema_of("pval_gi qval_gi") if interaction else {}))
