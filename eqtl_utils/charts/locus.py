"""The panels of a locus plot, which share one stretch of a chromosome."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from .inline import short
from .specs import Spec, layer, number, word
from .theme import BLACK, GREY, LD_COLOURS, LEAD_COLOUR, SET_COLOURS

LD_BANDS = ["0–0.2", "0.2–0.4", "0.4–0.6", "0.6–0.8", "0.8–1"]
_SET_SHAPES = ["circle", "square", "triangle-up", "triangle-down", "cross"]
_LEGEND: dict[str, Any] = {
    "orient": "top",
    "offset": 7,
    "labelFontSize": 11,
    "titleFontSize": 11,
    "columnPadding": 6,
    "labelOffset": 2,
    "symbolOpacity": 1,
}


@dataclass(frozen=True)
class Frame:
    """What the panels share: the bases shown, their width in pixels, and the gene's TSS."""

    start: int
    end: int
    tss: int
    width: int = 560
    most_points: int = 5000

    def x(self, field: str = "pos", title: str | None = None) -> dict[str, Any]:
        """In Mb. Only the panel that is given a title labels its axis."""
        digits = max(7 - len(str((self.end - self.start) // 8)), 0)
        axis = {"title": title, "grid": False, "tickCount": 6, "labelFlush": False}
        labels = {"labelExpr": f"format(datum.value / 1e6, '.{digits}~f')", "labelOverlap": True}
        return {
            "field": field,
            "type": "quantitative",
            "scale": {"domain": [self.start, self.end], "nice": False, "zero": False},
            "axis": axis | (labels if title else {"labels": False}),
        }

    def within(self, table: pl.DataFrame) -> pl.DataFrame:
        return table.filter(pl.col("pos").is_between(self.start, self.end))

    def thinned(self, points: pl.DataFrame, y: str, kind: str) -> pl.DataFrame:
        return thinned(points, self.end - self.start, self.most_points, y, kind)

    def tss_line(self) -> Spec:
        at = self.within(pl.DataFrame({"pos": [self.tss]}))
        return layer(at, "rule", {"x": self.x()}, color=GREY, strokeDash=[3, 3])


def thinned(points: pl.DataFrame, span: float, most: int, y: str, kind: str) -> pl.DataFrame:
    """Past ``most`` points, the highest point of each ``kind`` in each cell of a fine grid."""
    kept, cells = points, 400.0
    while kept.height > most and cells > 1:
        across = (pl.col("pos") / span * cells).floor()
        up = (pl.col(y) / pl.col(y).max() * cells / 3).floor()
        cell = pl.struct(across.alias("across"), up.alias("up"), kind)
        kept = kept.sort(y, descending=True, maintain_order=True).filter(cell.is_first_distinct())
        cells /= 1.25
    return kept


def association_panel(
    tests: pl.DataFrame,
    frame: Frame,
    lead: str,
    title: str,
    *,
    named: str | None = None,
    legend: bool = False,
) -> Spec:
    """P-values along the locus, coloured by LD, with the variant ``lead`` as a diamond.

    Args:
        tests: ``variant_id``, ``pos``, ``strength`` (−log10 p) and ``r2`` with the lead.
        named: the variant to name, if not the lead. It is ringed.
    """
    band = (pl.col("r2") * 5).floor().clip(0, 4).cast(pl.Int8)
    points = frame.within(tests.fill_nan(None).drop_nulls("strength")).select(
        "pos",
        variant="variant_id",
        strength=pl.col("strength").round(2),
        r2=pl.col("r2").cast(pl.Float64).round(2),
        band=band,
    )
    named = named or lead
    marked = points.filter(variant=lead)
    labelled = points.filter(variant=named).with_columns(label=pl.lit(short(named, 32)))
    points = frame.thinned(points.filter(pl.col("variant") != lead), "strength", "band")
    top = max(pl.concat([points["strength"], marked["strength"]]).to_list(), default=0)
    axis = {"title": title, "grid": False, "tickCount": 4, "minExtent": 30}
    y = number("strength", scale={"domain": [0, max(top * 1.2, 4)], "nice": False}, axis=axis)
    tooltip = [word("variant"), number("pos", format=","), number("strength", title="−log10 p")]
    place = {"x": frame.x(), "y": y, "tooltip": [*tooltip, number("r2", title="r²")]}
    key = _LEGEND | {"title": "LD with the lead variant (r²)", "symbolSize": 70}
    key["labelExpr"] = f"{LD_BANDS}[datum.value]"
    scale = {"domain": list(range(5)), "range": LD_COLOURS}
    by_ld = {"fill": word("band", scale=scale, legend=key if legend else None)}
    dots: Spec = {"size": 30, "opacity": 1, "stroke": "#444", "strokeWidth": 0.3}
    # A name near an edge runs inwards.
    share = (labelled["pos"].sum() - frame.start) / (frame.end - frame.start)
    align = "left" if share < 0.25 else "right" if share > 0.75 else "center"
    name = {"x": frame.x(), "y": y, "text": word("label")}
    text: Spec = {"dy": -15, "fontSize": 12, "fontWeight": "bold", "align": align}
    diamond: Spec = {"shape": "diamond", "size": 200, "fill": LEAD_COLOUR, "opacity": 1}
    layers = [
        frame.tss_line(),
        layer(points.sort("band", "pos"), "point", place | by_ld, **dots),
        layer(marked, "point", place, stroke=BLACK, strokeWidth=1.2, **diamond),
        layer(labelled, "text", name, stroke="white", strokeWidth=3, strokeJoin="round", **text),
        layer(labelled, "text", name, color=BLACK, **text),
    ]
    if named != lead:
        layers.insert(2, layer(labelled, "point", place, size=150, stroke=BLACK, strokeWidth=1.5))
    return {"layer": layers, "width": frame.width, "height": 150}


def inclusion_panel(pairs: pl.DataFrame, frame: Frame) -> Spec:
    """From ``MapResults.pairs``: PIPs, with a colour and a shape for each set."""
    sizes = pairs.drop_nulls("cs_id").group_by("cs_id").len().sort("cs_id").rows()
    names = {n: f"Set {n} ({size:,} variant{'s' * (size > 1)})" for n, size in sizes}
    points = frame.within(pairs).select(
        "pos",
        variant="variant_id",
        pip=pl.col("pip").round(3),
        set=pl.col("cs_id").replace_strict(names, default=None, return_dtype=pl.String),
    )
    axis = {"title": "PIP", "values": [0, 0.5, 1], "grid": False, "minExtent": 30, "format": "~f"}
    place = {
        "x": frame.x(),
        "y": number("pip", scale={"domain": [0, 1]}, axis=axis),
        "tooltip": [word("variant"), number("pos", format=","), number("pip", title="PIP")],
    }
    others = frame.thinned(points.filter(pl.col("set").is_null(), pl.col("pip") > 0), "pip", "set")
    layers = [frame.tss_line(), layer(others.drop("set"), "circle", place, color="#aaa", size=18)]
    if names:
        domain, key = list(names.values()), _LEGEND | {"title": "95% credible sets", "columns": 4}
        by_set = {
            channel: word("set", scale={"domain": domain, "range": looks}, legend=key)
            for channel, looks in (("fill", SET_COLOURS), ("shape", _SET_SHAPES))
        }
        members = frame.thinned(points.drop_nulls("set"), "pip", "set").sort("pip")
        outline: Spec = {"stroke": BLACK, "strokeWidth": 0.5, "opacity": 1}
        layers.append(layer(members, "point", place | by_set, size=60, **outline))
    return {"layer": layers, "width": frame.width, "height": 90}
