"""What a scan of any kind adds to the study's record, and keeps of its samples."""

from collections import Counter
from dataclasses import asdict
from typing import Any

import polars as pl

from ..study.covariates import expression_components
from ..study.findings import WARNING, Finding
from ..study.preparation import PreparedStudy, warned

_PLOTTED_PC_SAMPLES = 10_000


def closing_record(
    study: PreparedStudy, statuses: pl.Series, share: float, swaps: Finding, concerns: list[str]
) -> dict[str, Any]:
    """``share`` is that of the genes that are taken to have no eQTL. The concerns are warned of."""
    concerns = concerns + [swaps.message] * (swaps.status == WARNING)
    return study.record | {
        "genes": dict(Counter(status.partition(":")[0] for status in statuses)),
        "null_share": share,
        "quality": study.record["quality"] | {"swaps": asdict(swaps)},
        "warnings": study.record["warnings"] + warned(concerns),
    }


def sample_quality(study: PreparedStudy) -> pl.DataFrame:
    inputs, values = study.inputs, study.inputs.expression.values[study.informative]
    table = pl.DataFrame({"sample": inputs.expression.samples})
    if inputs.depth is not None:
        table = table.with_columns(reads=values.sum(axis=0), genes_seen=(values > 0).sum(axis=0))
    if len(values) > 2 and values.shape[1] <= _PLOTTED_PC_SAMPLES:
        first, second = expression_components(values[:: -(-len(values) // 2000)], inputs.depth, 2).T
        table = table.with_columns(pc1=first, pc2=second)
    return table
