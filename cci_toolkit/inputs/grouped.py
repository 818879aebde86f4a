"""A table of group means, as publications give."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cci_toolkit.inputs.sample import Sample
from cci_toolkit.inputs.survey import amounts
from cci_toolkit.notices import Note, caution


def with_spread(sample: Sample, sd: pd.Series) -> Sample:
    """Each group as two halves, a standard deviation either side of its mean.

    Influence is linear in the outcome, so these have the variance of the group's own people.
    """
    design = sample.design
    if design.count is None or design.cluster is not None:
        raise ValueError(
            f"outcome_sd={sd.name!r} needs the groups' sizes, as design=SurveyDesign(counts=...), "
            "and cannot be combined with strata or clusters."
        )
    rows = np.repeat(np.arange(len(sd)), 2)
    spread = np.outer(amounts(sd, "Standard deviations"), [-1, 1]).ravel()
    halves = sample.subset(rows)
    given = np.arange(len(sd)) if design.position is None else design.position
    position = 2 * given[rows] + np.tile([0, 1], len(sd))
    design = replace(
        halves.design,
        count=design.count[rows] / 2,
        rows_given=2 * design.rows_given,
        position=position,
    )
    # The halves of another outcome would be other people, since no table says how two are related.
    outcome = sample.given.values[sample.names.outcome]
    identity = replace(sample.given, design={**sample.given.design, "group means": outcome})
    return replace(halves, outcome=halves.outcome + spread, design=design, given=identity)


def grouped_notes(sample: Sample) -> Iterator[Note]:
    """Whether the rows look like the means of income groups, and not like people."""
    y, design = sample.outcome, sample.design
    if (
        len(y) > 100
        or sample.income.max() + 1 < len(y)
        or sample.names.outcome == sample.names.income
    ):
        return
    advice = "For a table of means, pass design=SurveyDesign(counts=...) and outcome_sd=."
    if design.count is not None and design.count.min() > 1:
        fact = (
            f"Each income has one value of {sample.names.outcome!r}, and the standard error "
            "assumes that it does not vary among the people counted."
        )
        yield caution(fact, advice)
    elif sample.names.weights is not None and len(y) <= 20 and np.all(y % 1 != 0):
        yield caution(
            f"The standard error treats the {len(y)} weighted rows as {len(y)} sampled people.",
            advice,
        )
