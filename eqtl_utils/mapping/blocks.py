"""The two passes over a block of genes, each of which any worker can run and saves its own result.

The first tallies evidence for learning the prior. The second tests and fine-maps under it.
"""

import statistics
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..finemap.prior import LocusPrior
from ..support.files import write_array, write_parquet
from .annotations.features import Annotator
from .annotations.sample import sample_variants
from .annotations.study import AnnotationWeights
from .by_genotype import ExpressionByGenotype
from .evidence import Evidence, random_orders
from .genes import Block, Gene, Row, each_gene
from .groups import BlockGroups
from .interaction import columns as interaction_columns
from .interaction.context import Context
from .interaction.gene import scan_interactions
from .locus import describe_locus
from .pairs import BlockPairs
from .phenotype import is_irregular, is_wild
from .prior import StudyPrior, tally_gene
from .schemas import BLOCK_GENES, LEAD_VARIANT, P_THRESHOLDS, TALLY, pair_columns
from .t_test import r_at

_TRIAL_PERMUTATIONS = 9
# At most one permutation in ten has a log10 Bayes factor over 1, so their median hardly ever has.
_NEVER_WEAK = 1


@dataclass(frozen=True, eq=False)
class Plan:
    """What the first pass decided for the second."""

    prior: StudyPrior
    annotations: AnnotationWeights | None
    dof: int
    n_permutations: int
    context: Context | None


def tally_block(block: Block, prior: StudyPrior, dof: int, n_sampled: int) -> None:
    """``prior`` is the default. Irregular genes have no say in the one that is learned.

    Args:
        n_sampled: how many of each gene's variants to keep for learning from annotations.
    """
    evidence, annotator = Evidence(prior, dof), Annotator(block)

    def tally(gene: Gene) -> Row:
        if is_irregular(gene.test.white):
            return {}
        factors = evidence.log_factors(gene.test.correlation)
        weights = prior.for_gene(gene.distance).variants
        variants, log_factors = tally_gene(gene.distance, factors, block.settings.window)
        observed, posterior = evidence.weigh(factors, weights)
        if weak := observed < _NEVER_WEAK:
            orders = random_orders(gene.rng, _TRIAL_PERMUTATIONS, len(gene.values))
            weak = observed < statistics.median(evidence.permuted(orders, gene.test, weights)[0])
        row: Row = {"variants": variants.tolist(), "log_factors": log_factors.ravel().tolist()}
        if n_sampled:
            features = annotator.features(gene)
            row["sample"] = sample_variants(gene, features, weights, posterior, n_sampled)
        return row | {"weak": bool(weak)}

    rows = list(each_gene(block, tally))
    write_parquet(pl.DataFrame(rows, TALLY), block.work.tally(block.number))


def map_block(block: Block, plan: Plan) -> None:
    mapper = _Mapper(block, plan)
    columns = BLOCK_GENES | (interaction_columns.BLOCK_GENES if plan.context else {})
    genes = pl.DataFrame(list(each_gene(block, mapper.analyse)), columns)
    files = block.work.mapped(block.number)
    write_array(np.array(mapper.expression, dtype=np.float32), files.expression)
    write_parquet(pairs := mapper.pairs.table(), files.pairs)
    write_parquet(mapper.pairs.sets(pairs), files.sets)
    write_parquet(mapper.pairs.signals(pairs), files.signals)
    write_parquet(mapper.by_genotype.table(), files.by_genotype)
    write_parquet(mapper.groups.table(), files.groups)
    write_parquet(genes.with_columns(block=block.number), files.genes)


class _Mapper:
    def __init__(self, block: Block, plan: Plan) -> None:
        self._settings, self._plan, self._annotator = block.settings, plan, Annotator(block)
        self._evidence = Evidence(plan.prior, plan.dof)
        self._thresholds = r_at(P_THRESHOLDS, plan.dof)
        self.pairs = BlockPairs(pair_columns(plan.context is not None))
        self.by_genotype = ExpressionByGenotype(plan.context.labels if plan.context else None)
        self.groups = BlockGroups(self._evidence, block.settings.seed)
        self.expression: list[np.ndarray] = []

    def analyse(self, gene: Gene) -> Row:
        effects, prior = gene.effects, self._prior(gene)
        unit, lead = effects.near.single[effects.window], effects.lead
        if self._settings.hidden_factors == "learn":
            # A weak eGene is called for its variants near the TSS, while its smallest p-value is
            # often that of a far one, by chance. A plain scan reports that one, as its peers do.
            plausible = self._evidence.plausible(effects.correlation, prior.variants)
            lead = effects.strongest_of(plausible)
        columns = effects.slopes | {"start_distance": gene.distance}
        row = effects.near.variants.row(effects.window.start + lead, named=True)
        row |= {name: values[lead].item() for name, values in columns.items()}
        row = {name: row[name] for name in LEAD_VARIANT} | self._test(gene, prior)
        row |= {"num_var": len(unit), "hotspot": gene.hotspot}
        columns["r2_lead"] = np.minimum((unit @ unit[lead]) ** 2, 1)
        if self._settings.hidden_factors == "learn":
            row["shared_noise"] = effects.noise_share
        if effects.adjustment.kinship:
            row["heritability"] = effects.heritability
        if gene.depth is not None:
            model = self._settings.model
            row["log2_fold_change"] = effects.log2_fold_change(lead, gene.values, gene.depth, model)
        locus = describe_locus(gene, lead, prior, self._settings)
        row, columns = row | locus.row, columns | locus.columns
        shown = [lead, *(signal.top for signal in locus.signals)]
        if context := self._plan.context:
            found = scan_interactions(gene, context, prior.variants, self._settings)
            row, columns, shown = row | found.row, columns | found.columns, shown + found.leads
        self.pairs.add(gene.name, effects.near.variants, effects.window, columns, locus.signals)
        self.by_genotype.add(gene, shown)
        self.groups.add(gene, prior.variants, row)
        self.expression.append(effects.denoised)
        return row | {"expression_row": len(self.expression) - 1}

    def _prior(self, gene: Gene) -> LocusPrior:
        if self._plan.annotations is None:
            return self._plan.prior.for_gene(gene.distance)
        return self._plan.annotations.for_gene(gene, self._annotator.features(gene))

    def _test(self, gene: Gene, prior: LocusPrior) -> Row:
        """A regular gene adds to the pool of permutations. An irregular one keeps to its own."""
        test, weights, group = gene.test, prior.variants, gene.facts["group_id"]
        regular = not is_irregular(test.white)
        count = self._plan.n_permutations if regular else 1
        if group is None:
            orders = random_orders(gene.rng, count, len(gene.values))
        else:
            orders = self.groups.orders(group, self._plan.n_permutations, len(gene.values))[:count]
        by_chance, one_permutation = self._evidence.permuted(orders, test, weights)
        row: Row = {
            "log10_bf": self._evidence.log10_bf(test.correlation, weights),
            "tail": self._tail(test.correlation),
            "shuffled_tail": self._tail(one_permutation),
            "wild": is_wild(gene.effects.phenotype),
        }
        if regular:
            return row | {"shuffled": by_chance.tolist()}
        p, source = self._evidence.own_p_value(gene.rng, [(test, weights)])
        return row | {"pval_perm": p, "pval_method": source}

    def _tail(self, correlation: np.ndarray) -> list[int]:
        """How many variants have a p-value under each threshold."""
        ordered = np.sort(np.abs(correlation))
        return (len(ordered) - np.searchsorted(ordered, self._thresholds)).tolist()
