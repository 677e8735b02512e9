"""Charts of many layers, written as plain Vega-Lite.

Altair copies every layer at each step of building a chart. For a report's ten loci that took longer
than scanning a small study, so these become Altair's objects only when someone wants them.
"""

import json
from collections.abc import Sequence
from typing import Any

import altair as alt
import polars as pl

from .inline import csv_data

Spec = dict[str, Any]
# A page that squeezes a chart for a phone hides the marks of this style.
WIDE_ONLY = "wide-only"
_COMPOUNDS = {"layer": alt.LayerChart, "vconcat": alt.VConcatChart, "concat": alt.ConcatChart}


def layer(table: pl.DataFrame, mark: str, encoding: Spec, **look: Any) -> Spec:
    """Marks carry no text for screen readers, since a figure has one description for them all."""
    drawn = {"type": mark, "aria": False} | look
    return {"data": csv_data(table), "mark": drawn, "encoding": encoding}


def number(field: str, **more: Any) -> Spec:
    return {"field": field, "type": "quantitative"} | more


def word(field: str, **more: Any) -> Spec:
    return {"field": field, "type": "nominal"} | more


def named_places(places: Sequence[float], names: Sequence[str]) -> Spec:
    """The options of an axis that has only these labels."""
    labels = f"{json.dumps(list(names))}[indexof({list(places)}, datum.value)]"
    plain = {"grid": False, "ticks": False, "labelPadding": 5}
    return plain | {"values": list(places), "labelExpr": labels, "tickCount": len(places)}


def as_chart(spec: Spec) -> Any:
    """The Altair chart of a spec. Altair's own ``from_dict`` takes seconds to do the same."""
    for parts, kind in _COMPOUNDS.items():
        if parts in spec:
            return kind(**spec | {parts: [as_chart(part) for part in spec[parts]]})
    data, encoding = alt.InlineData(**spec["data"]), alt.FacetedEncoding(**spec["encoding"])
    return alt.Chart(data, mark=spec["mark"], encoding=encoding)
