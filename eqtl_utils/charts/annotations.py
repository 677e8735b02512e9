"""What was learned from annotations."""

import json
from collections.abc import Mapping

import altair as alt
import polars as pl

from .inline import short
from .specs import Spec, as_chart, layer, number, word
from .theme import BLACK, GREY, RED


def enrichment_chart(
    enrichments: pl.DataFrame, truth: Mapping[str, float] | None = None
) -> alt.LayerChart:
    """For a page, which a phone's width must hold."""
    return as_chart(enrichment_intervals(enrichments, truth) | {"width": 300})


def enrichment_intervals(
    enrichments: pl.DataFrame, truth: Mapping[str, float] | None = None
) -> Spec:
    """From ``MapResults.enrichments``: each estimate with its 95% interval, the largest on top.

    An interval that excludes 1 is red, and a diamond marks the ``truth``.
    """
    known = enrichments.drop_nulls("enrichment").sort("enrichment", descending=True)
    repeated = known["annotation"].is_duplicated()
    labels = [
        short(row["annotation"], 22)
        + f" ({short(row['file'], 12)})" * twice
        + " (reference)" * row["reference"]
        for row, twice in zip(known.to_dicts(), repeated, strict=True)
    ]
    clear = (pl.col("lower") > 1) | (pl.col("upper") < 1)
    rows = known.select(
        pl.col("enrichment", "lower", "upper").round_sig_figs(3),
        "annotation",
        row=pl.int_range(pl.len()),
        colour=pl.when(clear).then(pl.lit(RED)).otherwise(pl.lit(GREY)),
    )
    names = {"labelExpr": f"{json.dumps(labels)}[datum.value]", "title": None, "labelLimit": 0}
    shared = {
        "y": {"field": "row", "type": "ordinal", "axis": names},
        "color": word("colour", scale=None),
    }
    ticks = {"values": [0.001, 0.01, 0.1, 0.3, 1, 3, 10, 30, 100, 1000], "format": "~g"}
    across = {
        "scale": {"type": "log", "nice": False, "padding": 12},
        "axis": ticks | {"title": "Fold enrichment (log scale)"},
    }
    tooltip = [word("annotation"), *map(number, ["enrichment", "lower", "upper"])]
    interval = shared | {"x": number("lower", **across), "x2": {"field": "upper"}}
    estimate = shared | {"x": number("enrichment", **across), "tooltip": tooltip}
    layers = [
        layer(pl.DataFrame({"one": [1]}), "rule", {"x": number("one", **across)}, color=BLACK),
        layer(rows, "rule", interval, strokeWidth=2),
        layer(rows, "circle", estimate, size=60, opacity=1),
    ]
    if truth:
        marks = rows.select("row", truth=pl.col("annotation").replace_strict(truth, default=None))
        place = {"x": number("truth", **across), "y": shared["y"]}
        layers.append(layer(marks, "point", place, shape="diamond", color=BLACK, size=90))
    return {"layer": layers, "width": 380, "height": max(18 * known.height, 90)}
