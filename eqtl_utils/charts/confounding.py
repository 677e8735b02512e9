"""Hidden factors, relatives and swapped samples, and what each does to a test."""

from collections.abc import Mapping, Sequence

import altair as alt
import numpy as np
import polars as pl

from .theme import BLACK, GREY, PURPLE, RED, SKY

_WIDTH = 420
_COLOURS = [GREY, SKY, RED, PURPLE]


def by_number_of_pcs(
    counts: Sequence[int],
    curves: Mapping[str, Sequence[float]],
    title: str,
    *,
    level: float | None = None,
    form: str = "d",
) -> alt.LayerChart:
    """Curves over the numbers of PCs that were tried, and a dashed line at ``level``."""
    long = pl.DataFrame({"k": counts, **{n: np.array(c, float) for n, c in curves.items()}})
    y = alt.Y("value:Q", title=title).axis(format=form, tickCount=6)
    layers = [
        alt.Chart(long.unpivot(index="k"))
        .mark_line(point=True)
        .encode(
            alt.X("k:O", title="Expression PCs regressed out").axis(labelAngle=0),
            y,
            _colour(list(curves), _COLOURS[1:]),
        )
    ]
    if level is not None:
        rule = alt.Chart(pl.DataFrame({"value": [level]}))
        layers.append(rule.mark_rule(color=BLACK, strokeDash=[4, 3]).encode(y))
    return alt.LayerChart(layer=layers, width=_WIDTH, height=240)


def direction_weights(weights: Mapping[str, np.ndarray]) -> alt.Chart:
    """The weight that each method gives to each eigenvector, the largest first."""
    long = pl.DataFrame({name: w.round(4) for name, w in weights.items()})
    return (
        alt.Chart(long.with_row_index(offset=1).unpivot(index="index"), width=_WIDTH, height=220)
        .mark_line()
        .encode(
            alt.X("index:Q", title="PC of the distant genes (log scale)")
            .scale(type="log", nice=False)
            .axis(values=[1, 3, 10, 30, 100, 300]),
            alt.Y("value:Q", title="Relative weight in the test"),
            _colour(list(weights), _COLOURS[1:]),
        )
    )


def quantile_plot(p_values: Mapping[str, np.ndarray]) -> alt.LayerChart:
    """Each method's sorted p-values against those of a uniform distribution."""
    points = pl.concat(
        pl.DataFrame(
            {
                "x": -np.log10((np.arange(p.size) + 0.5) / p.size).round(2),
                "y": -np.log10(np.sort(p, axis=None)).round(2),
                "variable": name,
            }
        ).unique(["x", "variable"], keep="first", maintain_order=True)
        for name, p in p_values.items()
    )
    x = alt.X("x:Q", title="Expected −log10 of the p-value").axis(tickCount=5)
    y, end = alt.Y("y:Q", title="Observed −log10 of the p-value"), points["x"].to_numpy().max()
    layers = [
        alt.Chart(pl.DataFrame({"x": [0.0, end], "y": [0.0, end]}))
        .mark_line(color=BLACK, strokeDash=[4, 3], strokeWidth=1)
        .encode(x, y),
        alt.Chart(points)
        .mark_circle(size=22, opacity=0.9, aria=False)
        .encode(x, y, _colour(list(p_values), _COLOURS)),
    ]
    return alt.LayerChart(layer=layers, width=_WIDTH, height=260)


def people_by_people(
    matrix: np.ndarray, *, rows: str, columns: str, legend: str, dark_is_low: bool = False
) -> alt.Chart:
    """A heat map of a small square matrix, with people numbered from 1."""
    row, column = np.indices(matrix.shape).reshape(2, -1) + 1
    cells = pl.DataFrame({"row": row, "column": column, "value": matrix.ravel().round(2)})
    return (
        alt.Chart(cells, width=290, height=290)
        .mark_rect(aria=False)
        .encode(
            alt.X("column:O", title=columns).axis(labelAngle=0),
            alt.Y("row:O", title=rows),
            alt.Color("value:Q", title=legend).scale(scheme="blues", reverse=dark_is_low),
        )
    )


def _colour(names: list[str], colours: list[str]) -> alt.Color:
    return (
        alt.Color("variable:N", title=None)
        .scale(domain=names, range=colours[: len(names)])
        .legend(orient="top", direction="vertical", labelLimit=_WIDTH)
    )
