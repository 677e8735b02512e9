"""An axis along the whole genome."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..data.matching import chromosome_key, chromosome_keys
from .inline import short
from .specs import Spec, layer, named_places, number

_ROMAN = "I II III IV V VI VII VIII IX X XI XII XIII XIV XV XVI XVII XVIII XIX XX".split()  # noqa: SIM905
_MOST_BOUNDARIES = 60


@dataclass(frozen=True)
class GenomeAxis:
    """Chromosomes end to end, in megabases. Each has an entry in ``shifts``, by its key."""

    shifts: dict[str, float]
    edges: list[float]
    title: str

    @classmethod
    def over(cls, places: pl.DataFrame, title: str) -> "GenomeAxis":
        """The axis that holds every ``chrom`` and ``pos``."""
        spans = places.group_by(key=chromosome_keys(places["chrom"])).agg(
            low=pl.min("pos") / 1e6, high=pl.max("pos") / 1e6
        )
        ends = {key: (low, high) for key, low, high in spans.rows()}
        order = chromosome_order(list(ends))
        low, high = np.array([ends[key] for key in order]).T
        margin = max((high - low).sum() / 400, 1e-3)
        edges = np.r_[0, (high - low + 2 * margin).cumsum()]
        edges += (low[0] - margin) * (len(order) == 1)
        return cls(dict(zip(order, edges[:-1] + margin - low, strict=True)), edges.tolist(), title)

    def place(self, table: pl.DataFrame, chrom: str = "chrom", pos: str = "pos") -> pl.Series:
        shift = chromosome_keys(table[chrom]).replace_strict(self.shifts, return_dtype=pl.Float64)
        return (shift + table[pos] / 1e6).round(4)

    def is_odd(self, table: pl.DataFrame) -> pl.Series:
        """Which rows lie on every other chromosome, to be told apart by colour."""
        return chromosome_keys(table["chrom"]).is_in(list(self.shifts)[1::2])

    def encoding(self, field: str, *, labelled: bool = True) -> Spec:
        names = [short(name, 10) for name in self.shifts]
        axis: Spec = {"title": f"{self.title} on chromosome {names[0]} (Mb)", "grid": False}
        if len(names) > 1:
            middles = (np.add(self.edges[1:], self.edges[:-1]) / 2).round(4).tolist()
            axis |= named_places(middles, names)
            axis |= {"title": f"{self.title} (chromosome)", "labelOverlap": "greedy"}
        if not labelled:
            axis |= {"title": None, "labels": False, "ticks": False}
        scale = {"domain": [self.edges[0], self.edges[-1]], "nice": False, "zero": False}
        return number(field, scale=scale, axis=axis)

    def boundaries(self, channel: str, *, labelled: bool = True) -> Spec:
        edges = self.edges if len(self.edges) <= _MOST_BOUNDARIES else self.edges[-1:]
        encoding = {channel: self.encoding("edge", labelled=labelled)}
        return layer(pl.DataFrame({"edge": edges}), "rule", encoding, color="#e2e2e2")


def chromosome_order(names: list[str]) -> list[str]:
    """
    >>> chromosome_order(["X", "10", "2"]), chromosome_order(["chrX", "chrIX", "chrV", "chrM"])
    (['2', '10', 'X'], ['chrV', 'chrIX', 'chrX', 'chrM'])
    """
    keys = {name: chromosome_key(name) for name in names}
    roman = bool(set(keys.values()) & (set(_ROMAN) - {"X"}))

    def place(name: str) -> tuple[int, int, str]:
        if (key := keys[name]).isdecimal() or (roman and key in _ROMAN):
            return 0, int(key) if key.isdecimal() else _ROMAN.index(key) + 1, key
        return 1 if key in ("X", "Y") else 2, 0, key

    return sorted(names, key=place)
