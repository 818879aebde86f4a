"""Fit on as many random splits as were asked for, or as it takes for the seed not to matter."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from tqdm import tqdm

from cci_toolkit.analyses.cautions import count_events
from cci_toolkit.analyses.overlap import clip, trim
from cci_toolkit.fitting.crossfit import Folds, assign_folds, check_folds
from cci_toolkit.fitting.learners.parts import estimators
from cci_toolkit.fitting.models import Model, build_models
from cci_toolkit.fitting.repeat import Repeat, fit_propensity, fit_repeat
from cci_toolkit.inference.infer import infer
from cci_toolkit.inference.intervals import contrast_matrix
from cci_toolkit.inference.linearized import Linearized
from cci_toolkit.inference.results import Settings
from cci_toolkit.inputs.design import effective_size
from cci_toolkit.inputs.study import Study
from cci_toolkit.notices import Note, caution

FEWEST, MOST = 5, 200  # automatic repeats
AIM = 0.15  # what the seed may add to an estimate, in standard errors, with automatic repeats
NOTICEABLE = 1 / 3
# The seed moves an estimate by roughly the root of the features per row, in standard errors.
POSSIBLY, SURELY = 0.1, 0.5
_FLEXIBLE = "ensemble|tree|neighbors|neural|svm|gaussian|boost|lightgbm"  # in a learner's module


@dataclass(frozen=True, eq=False)
class Splits:
    repeats: tuple[Repeat, ...]
    clipped: int
    notes: list[Note]


def _targets(repeat: Repeat) -> Linearized:
    """Each level's index and mean, and their contrasts."""
    study, design = repeat.study, repeat.study.sample.design
    moments = [Linearized.mean(m.scores(), design.weight) for m in repeat.moments]
    ratio = all(m.estimate[1] > 0 for m in moments) and study.sample.outcome.min() >= 0
    both = Linearized.stack([m.map(lambda c, b: [c / b if ratio else c, b]) for m in moments])
    rows = np.vstack([np.eye(len(moments)), contrast_matrix(len(moments), study.reference)])
    return both.combine(np.kron(rows, np.eye(2)))


def seed_noise(repeats: Sequence[Repeat]) -> float:
    """The largest spread of one split's estimates over seeds, in standard errors.

    Two splits cannot show a spread, but their rows' influence values can: a sum over pairs of rows
    varies about twice as much as its rows' own changes suggest.
    """
    design, estimates, errors = repeats[0].study.sample.design, [], []
    for repeat in repeats:
        targets = _targets(repeat)
        estimates.append(targets.estimate)
        errors.append(infer(targets, design).table["std_error"].to_numpy())
    spread = np.std(estimates, axis=0, ddof=1)
    if len(repeats) == 2:
        spread = infer(targets - _targets(repeats[0]), design).table["std_error"].to_numpy()
    error = np.sqrt(np.mean(np.square(errors), axis=0))
    return float(
        np.max(spread / np.where(error > 1e-12 * np.abs(estimates[0]).max(), error, np.inf))
    )


class Splitter:
    """Fits splits on demand, and keeps them. The seeds of a short run begin those of a long one."""

    def __init__(
        self,
        study: Study,
        models: Mapping[str, Model],
        learners: Mapping[str, Any],
        settings: Settings,
        n_jobs: int,
        bar: tqdm,
    ) -> None:
        self.study, self.models, self.learners = study, models, learners
        self.settings, self.n_jobs, self.bar = settings, n_jobs, bar
        self.first_stage: list[tuple[Folds, np.ndarray]] = []
        self.fitted: dict[tuple[int, int], Repeat] = {}

    def fit(self, count: int) -> Splits:
        study, models, settings, notes = self.study, self.models, self.settings, list[Note]()
        seeds = np.random.SeedSequence(settings.seed).generate_state(count).tolist()
        self.bar.total = 2 * count
        for seed in seeds[len(self.first_stage) :]:
            folds = assign_folds(
                study, settings.folds, seed, self.n_jobs, bool(settings.split_within)
            )
            check_folds(study, folds)
            self.first_stage.append((folds, fit_propensity(study, models, folds)))
            self.bar.update()
        splits, propensities = map(list, zip(*self.first_stage[:count], strict=True))
        floor = 0 if settings.known_propensity else settings.min_propensity
        if settings.overlap == "trim":
            study, splits, propensities, notes = trim(study, splits, propensities, floor)
            models = build_models(study, self.learners, settings.interactions) if notes else models
        propensities, clipped, found = clip(study, propensities, floor)
        n, joint = len(study.exposure), settings.identification == "joint"
        for k in range(count):
            if (k, n) not in self.fitted:  # more splits may trim more rows
                self.fitted[k, n] = fit_repeat(
                    study, models, splits[k], propensities[k], settings.min_propensity, joint
                )
                self.bar.update()
        return Splits(tuple(self.fitted[k, n] for k in range(count)), clipped, notes + found)

    def enough(self) -> Splits:
        """As many splits as bring the seed's part below the aim."""
        if not self.varies():
            return self.fit(1)
        found = self.fit(FEWEST)
        while (count := len(found.repeats)) < MOST:
            # A spread seen in few splits may be too small by chance.
            needed = (seed_noise(found.repeats) / AIM) ** 2 * (1 + 2 / np.sqrt(count))
            if needed <= count:
                return found
            found = self.fit(int(min(np.ceil(needed), 3 * count, MOST)))
        if (left := seed_noise(found.repeats) / np.sqrt(MOST)) > 0.25:
            found.notes.append(
                caution(
                    f"After {MOST} splits the seed still moves an estimate by {left:.2f} "
                    "standard errors.",
                    "Use fewer covariates.",
                )
            )
        return found

    def varies(self) -> bool:
        return self.settings.folds > 1 and any(m.features.shape[1] for m in self.models.values())

    def seed_notes(self, found: Splits) -> Iterator[Note]:
        """Whether a single split leaves much to the seed. Only a doubtful fit pays for a second."""
        if len(found.repeats) > 1 or not self.varies():
            return
        strain = features_per_row(found.repeats[0])
        noticeable = strain > SURELY
        if not noticeable and _doubtful(found, strain):
            try:
                noticeable = seed_noise(self.fit(2).repeats) > NOTICEABLE
            except ValueError:  # another split cannot even be fitted
                noticeable = True
        if noticeable:
            yield caution(
                "One random split was used, and another seed could move an estimate by more "
                "than a third of its standard error.",
                'Pass repeats="auto".',
            )


def features_per_row(repeat: Repeat) -> float:
    """The models' width, against the fewest effective rows or events of any level."""
    study, sizes = repeat.study, []
    for moments in repeat.moments:
        weight = study.sample.design.weight * moments.target.weight
        events = count_events(study.sample.outcome[weight > 0])
        sizes.append(effective_size(weight) * min(1, 5 * events / np.count_nonzero(weight) or 1))
    return max(model.features.shape[1] for model in repeat.models.values()) / min(sizes)


def _doubtful(found: Splits, strain: float) -> bool:
    """Whether the seed may matter, from many features, large weights, few clusters or trees."""
    repeat, design = found.repeats[0], found.repeats[0].study.sample.design
    parts = [part for model in repeat.models.values() for part in estimators(model.learner)]
    flexible = any(re.search(_FLEXIBLE, type(part).__module__) for part in parts)
    largest = max(design.mass(moments.target.weight).max() for moments in repeat.moments)
    rough = (
        found.clipped > 0
        or largest > 0.05
        or (design.cluster is not None and len(design.used) < 40)
    )
    return (
        strain > POSSIBLY
        or (rough and strain > POSSIBLY / 4)
        or (flexible and len(design.weight) <= 5000)
    )
