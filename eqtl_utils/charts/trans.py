"""Trans-eQTLs: genes against their variants, the hotspots' counts, and one gene's scan."""

import numpy as np
import polars as pl

from .genome_axis import GenomeAxis
from .inline import short
from .specs import Spec, layer, number, word
from .theme import BLACK, BLUE, GREY, ORANGE, RED, SKY

WIDTH = 620
TRANS, FLAGGED, CIS = "Trans", "Trans, flagged", "Local"
_COLOURS = {TRANS: BLUE, FLAGGED: ORANGE, CIS: GREY}
_MOST_POINTS, _MOST_LABELS = 8000, 30


def eqtl_map(links: pl.DataFrame, across: GenomeAxis, up: GenomeAxis) -> Spec:
    """A point for each ``name`` at ``chrom`` and ``tss``, over its ``variant_chrom`` and ``pos``.

    ``kind`` is ``TRANS``, ``FLAGGED`` or ``CIS``. Of points that overlap, a large map draws one.
    """
    points = links.select(
        "name", "kind", x=across.place(links, "variant_chrom"), y=up.place(links, pos="tss")
    )
    cells = WIDTH
    while points.height > _MOST_POINTS:
        x, y = (pl.col(c) * cells // np.ptp(axis.edges) for c, axis in [("x", across), ("y", up)])
        points = points.filter(pl.struct(x, y, "kind").is_first_distinct())
        cells = cells * 3 // 4
    points = points.sort(pl.col("kind") != CIS, maintain_order=True)
    kinds = [kind for kind in _COLOURS if kind in points["kind"]] or [TRANS]
    scale = {"domain": kinds, "range": [_COLOURS[kind] for kind in kinds]}
    legend = {"title": None, "orient": "bottom", "symbolOpacity": 1}
    dots = {"x": across.encoding("x"), "y": up.encoding("y"), "tooltip": [word("name")]}
    dots["color"] = word("kind", scale=scale, legend=legend)
    size = 9 if points.height > 500 else 24
    layers = [across.boundaries("x"), up.boundaries("y")]
    flagged = points["kind"] == FLAGGED
    layers += [layer(points.filter(~flagged), "circle", dots, size=size, opacity=0.7)]
    layers += [layer(points.filter(flagged), "circle", dots, size=2 * size, opacity=1)]
    return {"layer": layers, "width": WIDTH, "height": 480}


def link_counts(
    segments: pl.DataFrame, hotspots: pl.DataFrame, threshold: int, axis: GenomeAxis, title: str
) -> Spec:
    """The ``count`` of genes along the genome, and the ``hotspot_id`` of those that pass."""
    x = axis.encoding("x", labelled=False)
    top = 1.25 * max(segments["count"].to_numpy().max(), threshold)
    y_axis = {"title": "Genes", "grid": False, "tickCount": 4, "format": "d"}
    y = number("count", scale={"type": "sqrt", "domain": [0, top], "nice": False}, axis=y_axis)
    colour = pl.when(pl.col("count") >= threshold).then(pl.lit(BLUE)).otherwise(pl.lit(GREY))
    bars = segments.select("count", x=axis.place(segments), colour=colour).filter(
        pl.col("count") > 0
    )
    passing = hotspots.filter(pl.col("count") >= threshold).head(_MOST_LABELS)
    names = passing.select("count", "hotspot_id", x=axis.place(passing))
    upright = {"x": x, "y": y, "y2": {"datum": 0}, "color": word("colour", scale=None)}
    layers = [
        axis.boundaries("x", labelled=False),
        layer(bars, "rule", upright | {"tooltip": [number("count")]}, strokeWidth=1.6),
        layer(pl.DataFrame({"count": [threshold]}), "rule", {"y": y}, color=RED, strokeDash=[4, 3]),
        layer(names, "text", {"x": x, "y": y, "text": word("hotspot_id")}, dy=-9, fontSize=11),
    ]
    heading = {"text": title, "fontSize": 12, "fontWeight": "normal", "frame": "group"}
    return {"layer": layers, "width": WIDTH, "height": 90, "title": heading}


def gene_scan(
    tests: pl.DataFrame, gene: pl.DataFrame, lead: pl.DataFrame, threshold: float, axis: GenomeAxis
) -> Spec:
    """Tests along the genome: ``chrom``, ``pos``, ``strength``, and whether they are ``local``.

    Args:
        gene: its ``chrom`` and ``pos``, or no row if that is off the axis.
        lead: one of the tests, with its ``variant_id``.
        threshold: the strength that chance reaches in 5% of genomes.
    """
    odd = axis.is_odd(tests)
    colour = pl.when("local").then(pl.lit(GREY)).when(odd).then(pl.lit(SKY)).otherwise(pl.lit(BLUE))
    points = tests.select(pl.col("strength").round(2), x=axis.place(tests), colour=colour)
    top = 1.12 * max(points["strength"].to_numpy().max(), threshold)
    x = axis.encoding("x")
    y = number("strength", scale={"domain": [0, top]}, axis={"title": "−log10 p", "grid": False})
    name = short(lead["variant_id"].item(), 24)
    best = lead.select("strength", x=axis.place(lead), name=pl.lit(name))
    start = gene.select(x=axis.place(gene), strength=0.0)
    line = pl.DataFrame({"strength": [threshold]})
    marker: Spec = {"filled": True, "size": 110, "opacity": 1}
    layers = [
        axis.boundaries("x"),
        layer(points, "circle", {"x": x, "y": y, "color": word("colour", scale=None)}, size=18),
        layer(line, "rule", {"y": y}, color=RED, strokeDash=[4, 3]),
        layer(start, "point", {"x": x, "y": y}, shape="triangle-up", color=BLACK, **marker),
        layer(best, "point", {"x": x, "y": y}, shape="diamond", color=RED, **marker),
        layer(best, "text", {"x": x, "y": y, "text": word("name")}, dy=-13, fontSize=11),
    ]
    return {"layer": layers, "width": WIDTH, "height": 220}
