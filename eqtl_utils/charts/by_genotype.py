"""Expression against the genotypes of one variant."""

import json
from collections.abc import Mapping, Sequence

import altair as alt
import numpy as np
import polars as pl

from .inline import inline, short
from .specs import Spec, layer, number
from .theme import BLACK, RED


def boxes_panel(
    people: pl.DataFrame,
    ref: str | None,
    alt_allele: str | None,
    *,
    title: str = "",
    subtitle: Sequence[str] = (),
    unit: str = "Adjusted expression",
    haploid: bool = False,
    colour: str = "#6F7F96",
    limits: tuple[float, float] | None = None,
    most_points: int = 2000,
    width: int = 145,
) -> Spec:
    """A point for each sample and a box plot for each genotype, named by its alleles and counted.

    A dosage between two genotypes is drawn where it lies, and counted with the nearer one. Boxes
    and counts use every sample, even where only ``most_points`` are drawn.

    Args:
        people: ``dosage``, from 0 to 2, and ``expression``.
        haploid: the dosages 0 and 2 stand for one allele each.
        limits: of the vertical axis, for panels that are to be compared.
    """
    people = people.select("dosage", y="expression").fill_nan(None).drop_nulls()
    nearest = (pl.col("dosage") >= 1) * 2 if haploid else (pl.col("dosage") + 0.5).floor()
    people = people.with_columns(genotype=nearest.cast(pl.Int64))
    called = (people["dosage"] == people["genotype"]).all()
    counts = dict(people.group_by("genotype").len().rows())
    names = genotype_names(ref, alt_allele, haploid)
    labels = [[name, f"n = {counts.get(n, 0):,}"] for n, name in enumerate(names)]
    axis = {
        "values": [0, 2] if haploid else [0, 1, 2],
        "labelExpr": f"{json.dumps(labels)}[datum.value]",
        "title": "Genotype" if called else "Dosage, by nearest genotype",
        "labelFontSize": 11,
        "labelOverlap": False,
        "labelFlush": False,
        "grid": False,
    }
    reach = 0.9 if haploid else 0.5
    across = {"scale": {"domain": [-reach, 2 + reach], "nice": False}, "axis": axis}
    scale = {"zero": False, "nice": False, "padding": 6} | (
        {"domain": list(limits)} if limits else {}
    )
    lines = unit.replace(" (", "\n(").split("\n") if len(unit) > 24 else unit
    up: Spec = {
        "scale": scale,
        "axis": {"title": lines, "grid": False, "tickCount": 5, "minExtent": 30},
    }
    if 0 < np.abs(people["y"].to_numpy()).max(initial=0) < 0.001:
        up["axis"]["format"] = ".2~e"

    shown = people.gather_every(-(-max(people.height, 1) // most_points))
    jitter = np.random.default_rng(0).uniform(-1, 1, shown.height) * (0.24 if called else 0.04)
    points = shown.select(
        x=(pl.col("dosage") + jitter).round(2), y=pl.col("y").round_sig_figs(_digits(people["y"]))
    )
    boxes = box_statistics(people).with_columns(
        left=pl.col("genotype") - 0.32, right=pl.col("genotype") + 0.32
    )
    whiskers = pl.concat(
        boxes.select("genotype", near=pl.col(near), far=pl.col(far))
        for near, far in (("q1", "low"), ("q3", "high"))
    )
    wide = {"x": number("left", **across), "x2": {"field": "right"}}
    upright = {"x": number("genotype", **across), "y": number("near", **up), "y2": {"field": "far"}}
    cloud = {"x": number("x", **across), "y": number("y", **up)}
    quartiles = wide | {"y": number("q1", **up), "y2": {"field": "q3"}}
    layers = [
        layer(points, "circle", cloud, size=16, opacity=0.55, color=colour),
        layer(whiskers, "rule", upright, color=BLACK),
        layer(boxes, "rect", quartiles, filled=False, stroke=BLACK, strokeWidth=1),
        layer(boxes, "rule", wide | {"y": number("median", **up)}, color=BLACK, strokeWidth=2.5),
    ]
    heading = {"text": short(title, 30), "subtitle": list(subtitle), "fontSize": 12}
    heading |= {"subtitleFontSize": 11, "anchor": "middle", "frame": "group"}
    return {"layer": layers, "width": width, "height": 160, "title": heading}


def genotype_names(ref: str | None, alt_allele: str | None, haploid: bool = False) -> list[str]:
    """For 0, 1 and 2 copies of ALT. Alleles that are unknown or long are called REF and ALT.

    >>> genotype_names("C", "T"), genotype_names("C", "CAAAAT", haploid=True)
    (['C/C', 'C/T', 'T/T'], ['C', '', 'CAAAAT'])
    """
    most = 8 if haploid else 3
    a, b = short(ref or "."), short(alt_allele or ".")
    if "." in (a, b) or a == b or max(len(a), len(b)) > most:
        a, b = "ref", "alt"
    return [a, "", b] if haploid else [f"{a}/{a}", f"{a}/{b}", f"{b}/{b}"]


def box_statistics(people: pl.DataFrame) -> pl.DataFrame:
    """Tukey's box for each ``genotype``: whiskers end at the last ``y`` within 1.5 IQR of it."""
    y = pl.col("y")
    q1, q3 = y.quantile(0.25, "linear"), y.quantile(0.75, "linear")
    low = pl.min_horizontal(y.filter(y >= q1 - 1.5 * (q3 - q1)).min(), q1)
    high = pl.max_horizontal(y.filter(y <= q3 + 1.5 * (q3 - q1)).max(), q3)
    boxes = people.group_by("genotype").agg(q1=q1, median=y.median(), q3=q3, low=low, high=high)
    return boxes.sort("genotype")


def _digits(values: pl.Series) -> int:
    """Enough to tell the values apart, however far from zero they lie."""
    numbers = values.to_numpy()
    spread = np.ptp(numbers) if len(numbers) else 0
    return 3 + int(np.log10(max(np.abs(numbers).max() / spread, 1))) if spread else 6


def slopes_by_panel(
    panels: Mapping[str, tuple[np.ndarray, np.ndarray]], unit: str
) -> alt.FacetChart:
    """In each panel, people's (genotypes, values), with a line through the genotypes' means."""
    rng = np.random.default_rng(0)
    people = pl.concat(
        pl.DataFrame(
            {
                "panel": name,
                "g": genotype.round(),
                "x": (genotype + rng.uniform(-0.25, 0.25, len(genotype))).round(2),
                "value": values.round(3),
            }
        )
        for name, (genotype, values) in panels.items()
    )
    scale, title = alt.Scale(domain=[-0.5, 2.5], nice=False), "Copies of ALT"
    axis = alt.Axis(values=[0, 1, 2], format="d", grid=False)
    dots = alt.Chart().mark_circle(size=14, opacity=0.35, aria=False)
    means = alt.Chart().mark_line(color=RED, strokeWidth=3, point={"color": RED, "size": 60})
    layers = [
        dots.encode(
            alt.X("x:Q", title=title, scale=scale, axis=axis), alt.Y("value:Q", title=unit)
        ),
        means.encode(alt.X("g:Q", title=title), alt.Y("mean(value):Q", title=unit)),
    ]
    width = 390 // len(panels)
    return alt.LayerChart(data=inline(people), layer=layers, width=width, height=240).facet(
        column=alt.Column("panel:N", title=None, sort=list(panels))
    )
