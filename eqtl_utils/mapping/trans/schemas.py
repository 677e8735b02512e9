"""The columns of every table that a trans scan writes."""

from ..schemas import schema_of

_SLOPE = "pval_nominal slope slope_se"
_TEST = f"variant_id variant_chrom pos ref alt af ma_samples ma_count {_SLOPE}"

GENES = schema_of(
    "phenotype_id gene_name status chrom tss num_var",
    _TEST,
    "pval_perm pval_method qval heritability hotspot_id flags similar_gene",
)
PAIRS = schema_of("phenotype_id", _TEST)
HOTSPOTS = schema_of("hotspot_id chrom pos variant_id start end n_genes n_strong pval cis_genes")
HOTSPOT_GENES = schema_of("hotspot_id phenotype_id gene_name chrom tss", _SLOPE)
RESULT_NAMES = (
    "run.json",
    "report.html",
    "genes.tsv",
    "hotspots.tsv",
    "hotspot_genes.tsv",
    "pairs",
    "details",
)
