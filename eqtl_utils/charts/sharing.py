"""Chapter 15: two traits at one locus, and how often each rule calls them shared."""

from collections.abc import Mapping, Sequence

import altair as alt
import numpy as np
import polars as pl

from ..data.gwas.statistics import p_of_z
from .inline import inline
from .locus import LD_BANDS
from .theme import BLACK, GREY, LD_COLOURS, LEAD_COLOUR, RED, SKY

_WIDTH = 420


def stacked_loci(
    tests: Mapping[str, pl.DataFrame], lead: int, starts: Mapping[str, int]
) -> alt.FacetChart:
    """A panel for each trait, whose table has ``pos``, ``z`` and ``r``.

    Args:
        lead: the position of the GWAS's lead variant, which ``r`` is with.
        starts: the genes to mark.
    """
    genes = pl.DataFrame({"gene": list(starts), "mb": [tss / 1e6 for tss in starts.values()]})
    rows = []
    for name, table in tests.items():
        strength, band = p_of_z(table["z"].to_numpy()).round(2), _bands(table["r"].to_numpy())
        points = table.select(mb=pl.col("pos") / 1e6, lead=(pl.col("pos") == lead).cast(pl.Int8))
        points = points.with_columns(strength=strength, band=pl.Series(band)).sort("band")
        rows += [part.with_columns(trait=pl.lit(name)) for part in (points, genes)]
    x = alt.X("mb:Q", title="Position on chromosome 22 (Mb)").scale(zero=False, nice=False)
    x, y = x.axis(tickCount=6, grid=False), alt.Y("strength:Q", title="−log10 p").axis(tickCount=4)
    marked = alt.Chart().transform_filter("datum.gene").encode(x)
    layers = [
        marked.mark_rule(color=GREY, strokeDash=[3, 3]),
        marked.mark_text(dy=-8, fontStyle="italic").encode(text="gene:N", y=alt.value(0)),
        alt.Chart()
        .transform_filter("datum.band")
        .mark_circle(size=34, opacity=0.9, stroke=GREY, strokeWidth=0.4, aria=False)
        .encode(x, y, _ld_colour("LD with the GWAS's lead variant (r²)")),
        alt.Chart()
        .transform_filter("datum.lead")
        .mark_point(shape="diamond", size=130, fill=LEAD_COLOUR, stroke=BLACK, opacity=1)
        .encode(x, y),
    ]
    data = inline(pl.concat(rows, how="diagonal"))
    return (
        alt.LayerChart(data=data, layer=layers, width=_WIDTH, height=110)
        .facet(_panels(list(tests), anchor="start"), columns=1, spacing=12)
        .resolve_scale(y="independent")
    )


def z_against_z(
    panels: Mapping[str, tuple[np.ndarray, np.ndarray]], r: np.ndarray, ld_with: str
) -> alt.FacetChart:
    """The sizes of each variant's two z-scores, given as (eQTL, GWAS), in a panel or two."""
    points = pl.concat(
        pl.DataFrame(
            {"trait": name, "x": abs(eqtl).round(2), "y": abs(gwas).round(2), "band": _bands(r)}
        ).sort("band")
        for name, (eqtl, gwas) in panels.items()
    )
    return (
        alt.Chart(inline(points), width=195, height=195)
        .mark_circle(size=34, opacity=0.9, stroke=GREY, strokeWidth=0.4, aria=False)
        .encode(
            alt.X("x:Q", title="Size of the eQTL z-score").axis(tickCount=5),
            alt.Y("y:Q", title="Size of the GWAS z-score").axis(tickCount=5),
            _ld_colour(f"LD with {ld_with} (r²)"),
        )
        .facet(_panels(list(panels)), columns=2)
    )


def call_rates(rates: pl.DataFrame, truths: Sequence[str]) -> alt.Chart:
    """``rates`` has ``truth``, ``rule`` and ``rate``."""
    rules = rates["rule"].unique(maintain_order=True).to_list()
    return (
        alt.Chart(rates, width=_WIDTH, height=240)
        .mark_bar()
        .encode(
            alt.X(
                "truth:N", sort=list(truths), title="The truth (r² of the two causal variants)"
            ).axis(labelAngle=0),
            alt.XOffset("rule:N", sort=rules),
            alt.Y("rate:Q", title="Loci called shared").axis(format=".0%").scale(domain=[0, 1]),
            alt.Color("rule:N", title=None)
            .scale(domain=rules, range=[GREY, RED, SKY][: len(rules)])
            .legend(orient="top", direction="vertical", labelLimit=_WIDTH),
        )
    )


def _bands(r: np.ndarray) -> np.ndarray:
    return np.array(LD_BANDS)[np.minimum(5 * r**2, 4).astype(int)]


def _ld_colour(title: str) -> alt.Color:
    return (
        alt.Color("band:N", title=title)
        .scale(domain=LD_BANDS, range=LD_COLOURS)
        .legend(orient="top", titleLimit=_WIDTH, symbolOpacity=1)
    )


def _panels(names: list[str], anchor: str = "middle") -> alt.Facet:
    header: dict[str, object] = {"labelAnchor": anchor, "labelFontWeight": "bold"}
    return alt.Facet("trait:N", sort=names, title=None, header=header)
