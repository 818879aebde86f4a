"""Look inside a scikit-learn learner: its parts, and what each can be given."""

from collections.abc import Iterator
from functools import cache
from inspect import signature
from typing import Any

from sklearn.ensemble import BaggingClassifier, BaggingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import RANSACRegressor
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import TargetEncoder

# The settings in which a wrapper holds one learner, and in which a search holds its candidates.
SLOTS = ("estimator", "regressor", "final_estimator")
GRIDS = ("param_grid", "param_distributions")


def is_estimator(value: Any) -> bool:
    return hasattr(value, "fit") and hasattr(value, "get_params") and not isinstance(value, type)


def parts(value: Any) -> Iterator[Any]:
    """The value and everything within it: pipeline steps, splitters, a search's candidates."""
    if isinstance(value, FrozenEstimator):  # Never refitted, and shared with the user's original.
        return
    yield value
    if is_estimator(value):
        value = value.get_params(deep=False)
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from parts(item)


def estimators(value: Any) -> list[Any]:
    return [part for part in parts(value) if is_estimator(part)]


def setting(learner: Any, name: str, default: Any = None) -> Any:
    return getattr(learner, "__dict__", {}).get(name, default)


def tags(learner: Any) -> Any:
    """Its scikit-learn tags, or None if it is too old or too incomplete to have them."""
    try:
        return learner.__sklearn_tags__()
    except AttributeError:
        return None


def classifies(learner: Any) -> bool:
    kind = getattr(tags(learner), "estimator_type", None)
    return kind == "classifier" or hasattr(learner, "predict_proba")


def grids(learner: Any) -> list[dict[str, Any]]:
    found = [setting(learner, name) for name in GRIDS if setting(learner, name)]
    return [one for grid in found for one in ([grid] if isinstance(grid, dict) else grid)]


def members(learner: Any) -> list[Any]:
    """The learners that it fits itself."""
    named = setting(learner, "steps") or setting(learner, "estimators") or []
    held = [pair[-1] if isinstance(pair, tuple) else pair for pair in named]
    return list(filter(is_estimator, held + [setting(learner, slot) for slot in SLOTS]))


def candidates(learner: Any) -> list[Any]:
    """The learners that a search may put in the place of a member."""
    lists = [v for grid in grids(learner) for v in grid.values() if isinstance(v, list | tuple)]
    return [value for values in lists for value in values if is_estimator(value)]


@cache
def _fit_arguments(kind: Any) -> tuple[bool, bool]:
    """Whether ``fit`` names ``sample_weight``, and whether it takes further keywords."""
    arguments = signature(kind.fit).parameters
    return "sample_weight" in arguments, any(a.kind is a.VAR_KEYWORD for a in arguments.values())


def _from_sklearn(learner: Any) -> bool:
    return str(getattr(learner.fit, "__module__", "")).startswith("sklearn.")


def passes_on(learner: Any) -> bool:
    """Whether it hands its members any array with a value for each row, cut to their rows."""
    resamples = BaggingClassifier | BaggingRegressor | RANSACRegressor | FrozenEstimator
    if not members(learner) or isinstance(learner, resamples):
        return False
    return _from_sklearn(learner) and _fit_arguments(learner.__class__)[1]


def has_folds(learner: Any) -> bool:
    """Whether it cross-validates, and can be told which rows to put in each fold."""
    cross_validates = setting(learner, "cv", "prefit") != "prefit"
    return cross_validates and _from_sklearn(learner) and not isinstance(learner, TargetEncoder)


def reached(learner: Any) -> Iterator[Any]:
    """The learner, and every learner within it that weights and clusters can be passed to."""
    yield learner
    if passes_on(learner):
        for member in members(learner) + candidates(learner):
            yield from reached(member)


def takes_weights(learner: Any) -> bool:
    """Whether everything that makes its predictions can be fitted with weights."""
    if isinstance(learner, Pipeline):
        last = learner.steps[-1][1]
        return is_estimator(last) and takes_weights(last)
    if passes_on(learner):
        others = [other for other in candidates(learner) if hasattr(other, "predict")]
        return all(map(takes_weights, members(learner) + others))
    named, keywords = _fit_arguments(learner.__class__)
    within = [_fit_arguments(member.__class__)[0] for member in members(learner)]
    return (named or (keywords and bool(within))) and all(within)
