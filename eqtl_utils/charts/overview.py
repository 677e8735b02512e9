"""All of a scan's genes at once: along the genome, and against the null."""

from typing import Any

import numpy as np
import polars as pl
from scipy import special

from .genome_axis import GenomeAxis
from .inline import short
from .locus import thinned
from .specs import WIDE_ONLY, Spec, layer, number, word
from .theme import BLUE, GREY, RED, SKY

_MOST_GENES, _MOST_NAMES, _QQ_POINTS, _QQ_TOP = 3000, 8, 300, 12
_WIDTH = 820


def genome_overview(genes: pl.DataFrame, build: str | None) -> Spec:
    """A point for each gene, from ``name``, ``chrom``, ``pos``, ``strength`` and ``called``."""
    genome = GenomeAxis.over(genes, f"Position in {build}" if build else "Position")
    colour = pl.when(genome.is_odd(genes)).then(pl.lit(SKY)).otherwise(pl.lit(BLUE))
    points = genes.select(
        "name",
        pos=genome.place(genes),
        strength=pl.col("strength").round(1),
        height=pl.col("strength").sqrt(),
        colour=pl.when("called").then(colour).otherwise(pl.lit("#b5b5b5")),
    )
    x, span = genome.encoding("pos"), float(np.ptp(genome.edges))
    top = max(points["strength"].to_numpy().max() * 1.2, 5)
    ticks = [tick for tick in (0, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000) if tick < top]
    axis = {"title": "−log10 p of the lead variant", "values": ticks, "labelOverlap": True}
    y = number("strength", scale={"type": "sqrt", "domain": [0, top], "nice": False}, axis=axis)
    tooltip = [word("name"), number("strength", title="−log10 p")]
    shown = thinned(points, span, _MOST_GENES, "height", "colour")
    shown = shown.drop("height").sort("strength", "pos")
    dots = {"x": x, "y": y, "color": word("colour", scale=None), "tooltip": tooltip}
    text: Spec = {"dy": -9, "fontSize": 11, "fontStyle": "italic", "style": WIDE_ONLY}
    layers = [
        layer(shown, "circle", dots, size=20, opacity=0.85),
        layer(_named(points, span), "text", {"x": x, "y": y, "text": word("name")}, **text),
    ]
    return {"layer": layers, "width": _WIDTH, "height": 260}


def _named(points: pl.DataFrame, span: float) -> pl.DataFrame:
    """The strongest genes whose names would not meet."""
    named: list[dict[str, Any]] = []
    strongest = points.sort("height", descending=True, maintain_order=True).head(_MOST_NAMES)
    for gene in strongest.to_dicts():
        if all(
            abs(gene["pos"] - other["pos"]) > 0.13 * span
            or other["height"] - gene["height"] > 0.06 * named[0]["height"]
            for other in named
        ):
            named.append(gene | {"name": short(gene["name"], 18)})
    return pl.DataFrame(named).select("name", "pos", "strength")


def qq_points(p_values: np.ndarray) -> pl.DataFrame:
    """−log10 p as observed and as expected of uniform values, with a pointwise 95% band."""
    ordered, n = np.sort(p_values), len(p_values)
    rank = np.unique(np.geomspace(1, n, _QQ_POINTS).round().astype(int))
    columns = {
        "observed": np.maximum(ordered[rank - 1], 1e-300),
        "expected": rank / (n + 1),
        "low": special.betaincinv(rank, n + 1 - rank, 0.975),
        "high": special.betaincinv(rank, n + 1 - rank, 0.025),
    }
    return pl.DataFrame({name: 0 - np.log10(p) for name, p in columns.items()})


def qq_plot(p_values: np.ndarray) -> Spec:
    """Values beyond the top are drawn there as triangles, so that the diagonal stays in sight."""
    points = qq_points(p_values).with_columns(
        pl.col("observed").clip(0, _QQ_TOP).round(2),
        pl.col("expected", "low", "high").round(3),
        shape=pl.when(pl.col("observed") > _QQ_TOP)
        .then(pl.lit("triangle-up"))
        .otherwise(pl.lit("circle")),
    )
    x = number("expected", axis={"title": "Expected −log10 p", "tickCount": 5})
    axis = {"title": "Observed −log10 p"}
    band = {"x": x, "y": number("low", axis=axis), "y2": {"field": "high"}}
    dots = {"x": x, "y": number("observed", axis=axis), "shape": word("shape", scale=None)}
    layers = [
        layer(points, "area", band, color="#e2e2e2"),
        layer(
            points,
            "line",
            {"x": x, "y": number("expected", axis=axis)},
            color=GREY,
            strokeDash=[4, 3],
        ),
        layer(points, "point", dots, filled=True, color=RED, size=24, opacity=0.9),
    ]
    return {"layer": layers, "width": 280, "height": 220}
