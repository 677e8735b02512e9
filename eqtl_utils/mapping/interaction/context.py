"""The covariate on which effects may depend."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...data.containers import Covariates, standardize
from ...study.covariance import dof_of, without
from ...study.covariates import orthonormal_basis
from ...study.inputs import StudyInputs
from ...study.settings import Settings
from ...support.errors import InputError, examples, suggestion

_FEWEST_IN_A_CONTEXT, _FEW_IN_A_CONTEXT, _FEWEST_DOF = 10, 30, 15
# The share of the context's variance that the other covariates may explain without a warning.
_CONFOUNDED = 0.5
# The gene-level test pulls in the most extreme values, so that it cannot rest on a few people.
_EXTREME_SHARE, _FEWEST_EXTREME = 0.01, 4


@dataclass(frozen=True, eq=False)
class Context:
    """A value for each sample.

    Attributes:
        labels: each sample's level, or a range of values, for plots.
        levels: the distinct labels, from the baseline or the lowest range upwards.
        meaning: what ``b_gi`` measures, in words.
    """

    name: str
    values: np.ndarray
    labels: list[str]
    levels: list[str]
    meaning: str

    @cached_property
    def is_binary(self) -> bool:
        return len(np.unique(self.values)) == 2

    @cached_property
    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """Who is at each level, or on each side of the value that splits the samples best."""
        distinct, counts = np.unique(self.values, return_counts=True)
        cut = distinct[np.abs(counts.cumsum()[:-1] - len(self.values) / 2).argmin()]
        return self.values <= cut, self.values > cut

    @cached_property
    def terms(self) -> np.ndarray:
        """Samples x what the gene-level test uses: the context, and for a number its square."""
        ordered = np.sort(self.values)
        extreme = max(int(_EXTREME_SHARE * len(ordered)), _FEWEST_EXTREME)
        extreme = min(extreme, *(int(side.sum()) // 2 for side in self.sides))
        tamed = standardize(np.clip(self.values, ordered[extreme], ordered[-1 - extreme])[:, None])
        return tamed if self.is_binary else np.c_[tamed, standardize(tamed**2)]

    def as_record(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "levels": self.levels,
            "samples": [self.labels.count(level) for level in self.levels],
            "baseline": self.levels[0] if self.is_binary else None,
            "b_gi": self.meaning,
        }


def find_context(inputs: StudyInputs, settings: Settings) -> Context | None:
    """The context that ``settings`` names. What is understood or doubted is added to ``inputs``."""
    if (name := settings.interaction) is None:
        return None
    covariates = _with_baseline(name, inputs.covariates)
    own = _columns_of(name, covariates)
    values = covariates.values[:, own]
    if len(np.unique(values, axis=0)) == 1:
        raise InputError(
            f"--interaction: {name!r} is the same in all {len(values)} samples that the files "
            "share, so no effect can depend on it. Name a covariate that varies."
        )
    is_factor = "=" in covariates.names[own[0]] and np.isin(values, (0, 1)).all()
    context = _factor(name, covariates, own) if is_factor else _number(name, values[:, 0])
    _refuse_too_few(context, covariates, settings)
    inputs.notes["covariates"].append(f"Interactions with {name!r}: b_gi is {context.meaning}.")
    inputs.concerns.extend(_size_concerns(context) + _confounding(context, covariates, own))
    return context


def _with_baseline(name: str, covariates: Covariates) -> Covariates:
    """A factor's first level has no column, and gets one if it is named, as in ``sex=F``."""
    factor, _, level = name.partition("=")
    own = [other.startswith(f"{factor}=") for other in covariates.names]
    if name in covariates.names or covariates.baselines.get(factor) != level:
        return covariates
    values = np.c_[covariates.values, 1 - covariates.values[:, own].sum(axis=1)]
    return replace(covariates, values=values, names=[*covariates.names, name])


def _columns_of(name: str, covariates: Covariates) -> list[int]:
    """A number has one column, and a factor has one for each level but its first."""
    names = covariates.names
    if name in names:
        return [names.index(name)]
    if own := [j for j, other in enumerate(names) if other.startswith(f"{name}=")]:
        return own
    if name in covariates.baselines:
        raise InputError(
            f"--interaction: {name!r} is the same for every sample, so no effect can depend on "
            "it. Name a covariate that varies."
        )
    if not names:
        raise InputError(
            f"--interaction names a covariate, and there are none. Give --covariates a table "
            f"with a column {name!r}."
        )
    choices = names if "=" in name else dict.fromkeys(other.partition("=")[0] for other in names)
    raise InputError(f"--interaction: no covariate is named {name!r}. {suggestion(name, choices)}")


def _factor(name: str, covariates: Covariates, own: list[int]) -> Context:
    factor, indicators = name.partition("=")[0], covariates.values[:, own]
    if (indicators.sum(axis=1) > 1).any():
        columns = examples(covariates.names[j] for j in own)
        raise InputError(f"--interaction: {name!r} is ambiguous. Name one of {columns}.")
    coded = [covariates.names[j].partition("=")[2] for j in own]
    siblings = sum(other.startswith(f"{factor}=") for other in covariates.names)
    baselines = covariates.baselines if siblings == len(own) else {}
    every = [baselines.get(factor, f"not {' or '.join(coded)}"), *coded]
    codes = (indicators @ np.arange(1, len(every))).astype(int)
    levels = [every[code] for code in np.unique(codes)]
    if len(levels) > 2:
        raise InputError(
            f"--interaction: {name!r} has {len(levels)} levels ({examples(levels)}), and an "
            "interaction compares two. Compare one with all the others, as in --interaction "
            f"{f'{name}={levels[-1]}'!r}, or keep the samples of two levels."
        )
    meaning = f"the slope in {levels[1]} less the slope in {levels[0]}, the baseline"
    values = (codes == codes.max()).astype(float)
    return Context(factor, values, [every[code] for code in codes], levels, meaning)


def _number(name: str, values: np.ndarray) -> Context:
    """For plots, a number with more than three values is cut into thirds."""
    distinct, counts = np.unique(values, return_counts=True)
    part = np.arange(len(distinct))
    if len(distinct) > 3:
        part = (3 * (counts.cumsum() - counts / 2) / len(values)).astype(int)
    ends = {k: distinct[part == k][[0, -1]] for k in np.unique(part)}
    for digits in range(4, 18):
        named = {
            k: " to ".join(dict.fromkeys(f"{end:.{digits}g}" for end in pair))
            for k, pair in ends.items()
        }
        if len(set(named.values())) == len(named):
            break
    labels, levels = [named[k] for k in part[distinct.searchsorted(values)]], list(named.values())
    meaning = f"the change in the slope for each unit of {name}"
    meaning += f", from {levels[0]}, the baseline, to {levels[1]}" if len(distinct) == 2 else ""
    return Context(name, values.copy(), labels, levels, meaning)


def _smaller_side(context: Context) -> tuple[int, str]:
    side = min(context.sides, key=np.count_nonzero)
    count, values = int(side.sum()), context.values[side]
    where = f"from {values.min():g} to {values.max():g}"
    where = f"at the level {context.labels[side.argmax()]!r}" if context.is_binary else where
    return count, f"{context.name!r} has only {count} of its {len(side)} samples {where}"


def _refuse_too_few(context: Context, covariates: Covariates, settings: Settings) -> None:
    count, fact = _smaller_side(context)
    if count < _FEWEST_IN_A_CONTEXT:
        raise InputError(
            f"--interaction: {fact}, and a slope and a variance need at least "
            f"{_FEWEST_IN_A_CONTEXT}. Add samples, or run without --interaction."
        )
    n_samples, n_columns = orthonormal_basis(covariates)[0].shape
    dof = n_samples - n_columns - settings.expression_pcs - settings.genotype_pcs
    if dof < _FEWEST_DOF:
        raise InputError(
            f"--interaction: the covariates leave {max(dof, 0)} degrees of freedom in {n_samples} "
            f"samples, and the test needs {_FEWEST_DOF}. Use fewer covariates or PCs."
        )


def _size_concerns(context: Context) -> list[str]:
    count, fact = _smaller_side(context)
    concern = (
        f"The context {fact}. Only very large interactions can be found, and the pairs' p-values "
        "are unreliable: go by the genes' qval_gi."
    )
    return [concern] if count < _FEW_IN_A_CONTEXT else []


def _confounding(context: Context, covariates: Covariates, own: list[int]) -> list[str]:
    """Adjusting for a covariate does not adjust for its interaction with genotype (Keller 2014)."""
    kept = [
        j
        for j, name in enumerate(covariates.names)
        if j not in own and not name.startswith(f"{context.name}=")
    ]
    names, values = [covariates.names[j] for j in kept], covariates.values[:, kept]
    basis = orthonormal_basis(Covariates(values, names, covariates.samples))[0]
    scaled = standardize(context.values[:, None])[:, 0]
    explained = 1 - (without(basis, scaled) ** 2).sum() / dof_of(basis)
    if explained < _CONFOUNDED:
        return []
    closest = names[np.abs(scaled @ standardize(values)).argmax()]
    return [
        f"The other covariates, above all {closest!r}, explain {explained:.0%} of the variance of "
        f"{context.name!r}. An effect that depends on them will seem to depend on "
        f"{context.name!r}. Unless they are its consequences, as expression PCs can be, run "
        "--interaction with that covariate too, and compare."
    ]
