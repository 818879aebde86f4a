"""Change the settings that suit a learner to guessing labels rather than giving probabilities."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import StackingClassifier, StackingRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, LogisticRegressionCV, RidgeCV
from sklearn.metrics import get_scorer, log_loss
from sklearn.pipeline import Pipeline
from sklearn.svm import LinearSVC

from cci_toolkit.fitting.learners.parts import (
    candidates,
    classifies,
    estimators,
    grids,
    has_folds,
    members,
    setting,
)
from cci_toolkit.notices import Note, caution, note

# What scikit-learn itself puts in place of None, but only once it fits.
_IMPLIED = [
    (StackingRegressor, "final_estimator", RidgeCV),
    (StackingClassifier, "final_estimator", LogisticRegression),
    (TransformedTargetRegressor, "regressor", LinearRegression),
    (CalibratedClassifierCV, "estimator", lambda: LinearSVC(random_state=0)),
]
# Settings that reweight the classes, and the values that do not. Released numbers depend on these
# three being switched off. Add none: the check of mean predictions covers every other way.
_EVEN = {"class_weight": None, "is_unbalance": False, "scale_pos_weight": 1}


def neg_log_loss(learner: Any, x: Any, y: np.ndarray, sample_weight: Any = None) -> float:
    """As scikit-learn's scorer, but an inner fold may lack a class, in training or in testing."""
    labels = np.union1d(learner.classes_, y)
    chances = np.zeros((len(y), len(labels)))
    chances[:, np.searchsorted(labels, learner.classes_)] = learner.predict_proba(x)
    chances /= chances.sum(axis=1, keepdims=True)
    return -log_loss(y, chances, sample_weight=sample_weight, labels=labels)


def _predictors(learner: Any) -> Iterator[Any]:
    """The parts whose probabilities become the learner's own, with no calibration between."""
    yield learner
    within = members(learner) + candidates(learner)
    if isinstance(learner, Pipeline):
        within = within[-1:]
    elif isinstance(learner, StackingClassifier):
        within = [learner.final_estimator]
    elif isinstance(learner, CalibratedClassifierCV):
        within = []
    for member in within:
        yield from _predictors(member)


def _even_classes(learner: Any) -> Iterator[str]:
    """Drop any reweighting of the classes, and name the settings that had it."""
    for part in _predictors(learner):
        for name, even in _EVEN.items():
            if setting(part, name) not in (None, even):
                part.set_params(**{name: even})
                yield name
    for part in _predictors(learner):
        for grid in grids(part):
            for key in grid:
                path, _, name = key.rpartition("__")
                owner = part.estimator.get_params().get(path, part.estimator)
                direct = any(owner is other for other in _predictors(learner))
                if (
                    name in _EVEN
                    and direct
                    and not np.array_equal(grid[key], np.array([_EVEN[name]]))
                ):
                    grid[key] = [_EVEN[name]]
                    yield name


def _deciding_score(tuner: Any) -> Any:
    """Of several scores, the one that picks the winner."""
    scoring, refit = tuner.scoring, setting(tuner, "refit")
    if isinstance(refit, str) and isinstance(scoring, dict | list | tuple | set):
        return scoring.get(refit, refit) if isinstance(scoring, dict) else refit
    return scoring


def _scores_labels(scoring: Any) -> bool:
    if scoring is None or scoring == "warn":
        return True
    scorer = get_scorer(scoring) if isinstance(scoring, str) else scoring
    return getattr(scorer, "_response_method", None) == "predict"


def _tune_probabilities(tuner: Any, where: str) -> Iterator[Note]:
    tuned, scoring = setting(tuner, "estimator", tuner), _deciding_score(tuner)
    if not classifies(tuned):
        return
    subject = f"In {where}, {type(tuner).__name__}"
    if _scores_labels(scoring) and hasattr(tuned, "predict_proba"):
        tuner.scoring = "neg_log_loss" if isinstance(tuner, LogisticRegressionCV) else neg_log_loss
        if isinstance(setting(tuner, "refit"), str):
            tuner.refit = True
        yield note(
            f"{subject} was tuned by log loss, because a score of predicted labels, such as "
            "accuracy, does not judge probabilities."
        )
    elif _scores_labels(scoring) or str(scoring).startswith(("roc_auc", "average_precision")):
        yield caution(
            f"{subject} was tuned by a score that does not judge whether probabilities are right.",
            'Tune a classifier that has predict_proba, with scoring="neg_log_loss".',
        )


def adapt(copy: Any, where: str = "the learner") -> list[Note]:
    """Change a copy of a learner in place, and say what was changed."""
    for part in estimators(copy):
        for kind, slot, make in _IMPLIED:
            if isinstance(part, kind) and setting(part, slot) is None:
                part.set_params(**{slot: make()})
    notes = [
        note(f"In {where}, {name} was switched off, because it distorts probabilities.")
        for name in _even_classes(copy)
    ]
    for part in estimators(copy):
        # A tuned threshold changes only the labels, which are never used.
        if has_folds(part) and "scoring" in vars(part) and "thresholds" not in vars(part):
            notes += _tune_probabilities(part, where)
    return notes
