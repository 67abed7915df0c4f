"""A program written for a release still runs, and gets the answers that it got then.

Attributes and optional arguments may be added. Nothing may be removed, reordered or changed.
"""

import json
import re

import numpy as np
import pytest

from tests.cases import needs_jit
from tests.released.record import RELEASES, answers_of, facts

SCENES = {
    f"{release} {scene.__name__}": (release, scene, tolerance)
    for release, scenes in RELEASES.items()
    for scene, tolerance in scenes.items()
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


@needs_jit
@pytest.mark.parametrize(("release", "scene", "tolerance"), SCENES.values(), ids=SCENES)
def test_the_answers_are_those_of_the_release(release, scene, tolerance):
    prefix = f"{scene.__name__}: "
    recorded = {
        name.removeprefix(prefix): fact
        for name, fact in json.loads(answers_of(release).read_text()).items()
        if name.startswith(prefix)
    }
    now = facts(scene)
    assert recorded
    assert recorded.keys() <= now.keys()
    changed = [
        (name, aspect, old, now[name].get(aspect))
        for name, fact in recorded.items()
        for aspect, old in fact.items()
        if aspect not in now[name] or not still_holds(aspect, old, now[name][aspect], tolerance)
    ]
    assert changed == []
