"""Record a release: python -m tests.release.record v0_2_0

It must import that release, never the checkout, so run it on a copy of ``tests`` elsewhere.
"""

import dataclasses
import gzip
import importlib
import inspect
import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import cci_toolkit as cci

HERE = Path(__file__).parent


def numbers(value, path=""):
    """Every number in a result, by attribute and column. Long columns are thinned, and summed."""
    if isinstance(value, cci.Nuisances):
        parts = ["n", "n_dropped", "n_trimmed", "n_clipped", "propensity", "outcome_regression"]
        value = {name: getattr(value, name) for name in [*parts, "ranks"]}
    elif dataclasses.is_dataclass(value):
        value = {
            name: part for name, part in vars(value).items() if name not in ("record", "basis")
        }
    if isinstance(value, dict | pd.DataFrame):
        parts = (numbers(part, f"{path}/{name}") for name, part in value.items())
        return {key: found for part in parts for key, found in part.items()}
    if not isinstance(value, pd.Series | int | float) or np.asarray(value).dtype.kind not in "biuf":
        return {}
    values = np.atleast_1d(np.asarray(value, float))
    if len(values) > 20:
        values = np.r_[values[:: len(values) // 7], np.abs(values).mean()]
    return {path: [float(f"{x:.13g}") for x in values]}


def interface():
    """Each public name, with a function's parameters or a class's attributes."""
    found = {}
    for module in (cci, cci.datasets, cci.learners, cci.simulation):
        loaders = [name for name in vars(module) if name.startswith(("load_", "data_"))]
        for name in getattr(module, "__all__", loaders):
            value, parts = getattr(module, name), []
            if inspect.isfunction(value):
                parts = [
                    [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
                    for p in inspect.signature(value).parameters.values()
                ]
            elif dataclasses.is_dataclass(value):
                parts = [k for k, part in vars(value).items() if isinstance(part, property)]
                parts += [field.name for field in dataclasses.fields(value)]
            found[f"{module.__name__}.{name}"] = parts
    return found


def _write(path, table):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def record(release):
    assert release == "v" + cci.__version__.replace(".", "_"), "This is another version."
    assert HERE.parent.parent not in Path(cci.__file__).parents, "This is not the release."
    warnings.simplefilter("ignore", cci.CCIWarning)
    calls, folder = importlib.import_module(f"tests.release.{release}.calls"), HERE / release
    _write(folder / "interface.json", interface())
    _write(folder / "numbers.json", {name: numbers(call()) for name, call in calls.calls().items()})
    stored = calls.stored_results()
    _write(folder / "results.json", {name: [repr(x), numbers(x)] for name, x in stored.items()})
    (folder / "results.pickle.gz").write_bytes(gzip.compress(pickle.dumps(stored), mtime=0))
    if hasattr(calls, "uses"):
        uses = {name: numbers(use(stored)) for name, use in calls.uses().items()}
        _write(folder / "uses.json", uses)
        _write(folder / "words.json", calls.words(stored))


if __name__ == "__main__":
    record(sys.argv[1])
