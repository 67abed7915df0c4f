"""A program written for a release still runs, and gets the answers that it got then.

Attributes and optional arguments may be added. Nothing may be removed, reordered or changed.
"""

import json

import pytest

from tests.cases import needs_jit
from tests.released.record import RELEASES, answers_of, changes, facts

SCENES = {
    f"{release} {scene.__name__}": (release, scene, tolerance)
    for release, scenes in RELEASES.items()
    for scene, tolerance in scenes.items()
}


@needs_jit
@pytest.mark.parametrize(("release", "scene", "tolerance"), SCENES.values(), ids=SCENES)
def test_the_answers_are_those_of_the_release(release, scene, tolerance):
    prefix = f"{scene.__name__}: "
    recorded = {
        name.removeprefix(prefix): fact
        for name, fact in json.loads(answers_of(release).read_text()).items()
        if name.startswith(prefix)
    }
    assert recorded
    assert changes(recorded, facts(scene), tolerance) == []
