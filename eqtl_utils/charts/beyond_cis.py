"""Chapter 16: hotspots by chance, and a scan beside a joint fit."""

from collections.abc import Mapping

import altair as alt
import numpy as np
import polars as pl

from .inline import inline
from .specs import named_places
from .theme import BLACK, BLUE, GREY, RED, SKY

_WIDTH = 420


def for_the_page(chart: alt.VConcatChart, n_panels: int, n_numbered: int = 0) -> alt.VConcatChart:
    """A trans scan's first panels, narrow enough for a phone, and with no heading.

    Only the largest ``n_numbered`` hotspots keep their numbers, which would collide.
    """
    chart = chart.copy()
    chart.title, chart.vconcat = alt.Undefined, chart.vconcat[:n_panels]
    for panel in chart.vconcat:
        panel.width = _WIDTH
        for layer in panel.layer:
            if layer.mark["type"] == "text" and layer.encoding.text["field"] == "hotspot_id":
                layer.transform = [{"filter": f"datum.hotspot_id <= {n_numbered}"}]
    return chart


def chance_hotspots(largest: Mapping[str, np.ndarray]) -> alt.LayerChart:
    """For each way to permute, the share of permutations whose largest count reaches each size."""
    curves = pl.concat(
        pl.DataFrame(
            {"way": name, "size": sizes, "share": (counts >= sizes[:, None]).mean(axis=1).round(3)}
        )
        for name, counts in largest.items()
        for sizes in [np.unique(np.r_[1, counts.clip(1), counts.max() + 1])]
    )
    y = alt.Y("share:Q", title="Permutations that reach it").axis(format=".0%", tickCount=5)
    layers = [
        alt.Chart(curves)
        .mark_line(interpolate="step-before", strokeWidth=2.5)
        .encode(
            alt.X("size:Q", title="Genes linked to the busiest marker (log scale)")
            .scale(type="log", nice=False)
            .axis(values=[1, 2, 5, 10, 20, 50, 100, 200, 500, 1000], format="d"),
            y,
            alt.Color("way:N", title=None)
            .scale(domain=list(largest), range=[SKY, RED])
            .legend(orient="top", direction="vertical", labelLimit=_WIDTH),
        ),
        alt.Chart(pl.DataFrame({"share": [0.05]}))
        .mark_rule(color=BLACK, strokeDash=[4, 3])
        .encode(y),
    ]
    return alt.LayerChart(layer=layers, width=_WIDTH, height=220)


def genes_by_markers(
    panels: Mapping[str, np.ndarray], chromosomes: np.ndarray, n_targets: int
) -> alt.FacetChart:
    """Genes x markers, each from 0 to 1. A line divides the first ``n_targets`` from the rest."""
    cells = pl.concat(
        pl.DataFrame({"panel": name, "gene": gene + 1, "marker": marker}).with_columns(
            value=values[gene, marker].astype(float).round(2)
        )
        for name, values in panels.items()
        for gene, marker in [np.nonzero(values >= 0.05)]
    )
    n_genes = len(next(iter(panels.values())))
    edges = np.flatnonzero(np.r_[True, chromosomes[1:] != chromosomes[:-1], True])
    middles = ((edges[1:] + edges[:-1] - 1) / 2).tolist()
    x = alt.X("marker:Q", title="Marker (chromosome)")
    x = x.scale(domain=[-1, len(chromosomes)], nice=False)
    x = x.axis(
        **named_places(middles, chromosomes[edges[:-1]].tolist()),
        labelFontSize=10,
        labelOverlap=False,
    )
    y = alt.Y("gene:Q", title="Genes").scale(domain=[n_genes + 1, 0], nice=False)
    y = y.axis(**named_places([n_targets / 2, (n_targets + n_genes) / 2], ["Linked", "Others"]))
    size = alt.Size("value:Q", title="PIP").scale(domain=[0, 1], range=[0, 36])
    dots = alt.Chart().mark_circle(color=BLUE, opacity=0.85, aria=False)
    divide = alt.Chart().transform_aggregate(rows="count()").mark_rule(color=GREY)
    borders = divide.transform_calculate(edge=str((edges - 0.5).tolist())).transform_flatten(
        ["edge"]
    )
    layers = [
        borders.mark_rule(color="#e2e2e2").encode(x=alt.X("edge:Q", title="Marker (chromosome)")),
        dots.encode(x, y, size.legend(orient="bottom", values=[0.1, 0.5, 1])),
        divide.encode(y=alt.datum(n_targets + 0.5)),
    ]
    header = alt.Header(labelAnchor="start", labelFontWeight="bold", labelLimit=_WIDTH)
    return alt.LayerChart(data=inline(cells), layer=layers, width=_WIDTH, height=190).facet(
        alt.Facet("panel:N", sort=list(panels), title=None, header=header), columns=1
    )
