"""Reduce what a program makes to plain facts. Run as a module, this stores them as the answers.

The stored answers come from the release that each program was written for. To record them again,
run from the checkout's root:

    PYTHONPATH=<a checkout of that release, less its tests>:. python -P -m tests.released.record
"""

import inspect
import json
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

import kfarma as kf
from tests.released import program_0_1_0, program_0_2_0

RELEASES = {"0.1.0": program_0_1_0.SCENES, "0.2.0": program_0_2_0.SCENES}
SAMPLED = 5  # elements of an array
# These tell how a filter went about its work, and are not answers about the data.
ONLY_PRESENT = ("collapsed_at", "collapsed")


def answers_of(release):
    return Path(__file__).with_name(f"answers_{release.replace('.', '_')}.json")


def facts(scene):
    """A fact for each thing that the scene made, and for each public attribute of a result."""
    found = {}
    for name, thing in scene().items():
        if callable(thing) or not is_kfarma_object(thing):
            found[name] = fact(thing)
            continue
        for attribute in dir(thing):
            if attribute[0] != "_" and attribute not in dir(Mapping):
                value = getattr(thing, attribute)
                found[f"{name}.{attribute}"] = {} if attribute in ONLY_PRESENT else fact(value)
    return found


def is_kfarma_object(thing):
    return type(thing).__module__.startswith("kfarma") and not isinstance(thing, dict)


def fact(value):
    if callable(value):
        return signature(value)
    if is_kfarma_object(value):
        return {"type": type(value).__name__}
    if isinstance(value, Mapping):
        return {"keys": list(value)} | fact(list(value.values()))
    if isinstance(value, pd.DataFrame):
        labels = {"columns": list(map(str, value.columns)), "last row": str(value.index[-1])}
        return labels | fact(value.to_numpy())
    if isinstance(value, pd.Index):
        return {"text": [str(value[0]), str(value[-1])]}
    if isinstance(value, tuple | list) and any(map(is_kfarma_object, value)):
        return {"type": type(value[0]).__name__}
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        return {"text": str(value)}
    numbers = array.astype(float).ravel()
    finite = numbers[np.isfinite(numbers)]
    sample = finite[np.linspace(0, finite.size - 1, min(SAMPLED, finite.size), dtype=int)]
    mean_size = abs(finite).sum() / max(finite.size, 1)
    return {
        "shape": list(array.shape),
        "not finite": numbers.size - finite.size,
        "numbers": [float(f"{x:.12g}") for x in (*sample, mean_size)],
    }


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        "positional": [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD],
        "required": [p.name for p in parameters if p.default is p.empty],
        "defaults": {p.name: repr(p.default) for p in parameters if p.default is not p.empty},
    }


def still_holds(aspect, old, new, tolerance):
    if aspect == "numbers":
        floor = tolerance * max(map(abs, old)) + 1e-12
        return len(new) == len(old) and np.allclose(new, old, rtol=0, atol=floor)
    if aspect == "positional":
        return new[: len(old)] == old
    if aspect == "defaults":
        return old.items() <= new.items()
    if aspect == "last row":  # NumPy 2 prints its scalars with their type
        old, new = (re.sub(r"np\.int64\((\d+)\)", r"\1", text) for text in (old, new))
    return new == old


def changes(recorded, now, tolerance):
    """Each aspect of a recorded fact that is gone, or no longer holds."""
    assert recorded.keys() <= now.keys()
    return [
        (name, aspect, old, now[name].get(aspect))
        for name, fact in recorded.items()
        for aspect, old in fact.items()
        if aspect not in now[name] or not still_holds(aspect, old, now[name][aspect], tolerance)
    ]


if __name__ == "__main__":
    lines = [
        f"{json.dumps(f'{scene.__name__}: {name}')}: {json.dumps(value)}"
        for scene in RELEASES[kf.__version__]
        for name, value in facts(scene).items()
    ]
    answers_of(kf.__version__).write_text("{\n" + ",\n".join(lines) + "\n}\n")
