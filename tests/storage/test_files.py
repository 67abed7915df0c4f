"""Stored files keep opening, a write is all or nothing, and a bad file gets a clear error."""

import json
import os
import pickle
import pickletools
import zlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kfarma as kf
from kfarma.core.result import Result
from kfarma.storage.saved import Saved
from tests.cases import needs_jit, noise
from tests.released.record import changes, facts
from tests.storage.make_results import PICKLED
from tests.storage.make_samples import FOLDER, answers

RECORDED = json.loads((FOLDER / "answers.json").read_text())
MODEL = kf.ARIMA([0.5])


def refuse(name):
    raise ValueError(f"{name} is not strict JSON")


@needs_jit
@pytest.mark.parametrize("name", RECORDED)
def test_a_stored_file_gives_its_answers_and_is_written_back_the_same(name, tmp_path):
    thing = kf.load(FOLDER / f"{name}.json")
    numbers, labels = answers(thing)
    assert_allclose(numbers, RECORDED[name][0], rtol=1e-4, atol=1e-9)
    assert labels == RECORDED[name][1]
    pickle.loads(pickle.dumps(thing)).save(tmp_path / "again.json")
    again, stored = (
        json.loads(path.read_text(), parse_constant=refuse)["content"]
        for path in (tmp_path / "again.json", FOLDER / f"{name}.json")
    )
    assert again == stored


def test_everything_that_can_be_saved_has_a_sample():
    kinds = {x for x in vars(kf).values() if isinstance(x, type) and issubclass(x, Saved)}
    assert kinds == {type(kf.load(FOLDER / f"{name}.json")) for name in RECORDED}


@needs_jit
def test_a_stored_pickle_opens():
    fit = pickle.loads((FOLDER / "auto_fit.pickle").read_bytes())
    assert_allclose(answers(fit)[0], RECORDED["auto_fit"][0], rtol=1e-4)


@needs_jit
@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 2 wrote these pickles")
def test_the_pickled_results_of_an_earlier_release_open_whole():
    pickled, recorded = pickle.loads(PICKLED.read_bytes())
    results = pickle.loads(pickled)
    assert changes(recorded, facts(lambda: results), 1e-9) == []
    kinds = {x for x in vars(kf).values() if isinstance(x, type) and issubclass(x, Result)}
    unsaved = {kind for kind in kinds if not issubclass(kind, Saved)}
    assert all(any(isinstance(x, kind) for x in results.values()) for kind in unsaved)


@pytest.mark.parametrize("name", RECORDED)
def test_a_pickle_names_no_private_module(name):
    pickled = pickle.dumps(kf.load(FOLDER / f"{name}.json"))
    texts = {x for _, x, _ in pickletools.genops(pickled) if isinstance(x, str)}
    assert [text for text in texts if text.startswith("kfarma")] == ["kfarma"]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    path = tmp_path / "model.json"
    MODEL.save(path)

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"could not save: No space.*model\.json"):
        kf.ARIMA([0.9]).save(path)
    assert kf.load(path).ar == 0.5 and list(tmp_path.iterdir()) == [path]


def test_a_write_follows_a_link_and_keeps_the_permissions(tmp_path):
    target, link = tmp_path / "model.json", tmp_path / "latest.json"
    target.write_text("")
    target.chmod(0o600)
    link.symlink_to(target)
    MODEL.save(link)
    assert (
        link.is_symlink() and target.stat().st_mode & 0o777 == 0o600 and kf.load(target).ar == 0.5
    )


def test_bad_paths(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        MODEL.save(tmp_path / "absent" / "model.json")
    with pytest.raises(IsADirectoryError):
        MODEL.save(tmp_path)
    with pytest.raises(TypeError, match="path must be"):
        kf.load(3)


@pytest.mark.parametrize("text", [b"[1, 2]", b'{"version": 1}', b"a,b\n1,2", pickle.dumps(MODEL)])
def test_a_foreign_file(text, tmp_path):
    (tmp_path / "file").write_bytes(text)
    with pytest.raises(ValueError, match="not a saved kfarma model"):
        kf.load(tmp_path / "file")


def test_any_cut_or_changed_byte_is_noticed(tmp_path):
    whole = (FOLDER / "fit.json").read_bytes().rstrip()
    path = tmp_path / "fit.json"
    first = whole.index(b'"checksum"')
    for place in range(first, len(whole), 7):
        changed = whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :]
        for damaged in (whole[: place - first], changed):
            path.write_bytes(damaged)
            try:
                kf.load(path).save(path)
            except ValueError as error:
                assert "damaged" in str(error)
            else:  # the last digit of a number may not change it
                assert json.loads(path.read_bytes())["content"] == json.loads(whole)["content"]


def rewritten(path, content=None, **fields):
    document = json.loads((FOLDER / "arima.json").read_text()) | fields
    document["content"] |= content or {}
    compact = json.dumps(document["content"], separators=(",", ":"))
    document["checksum"] = f"{zlib.crc32(compact.encode()):08x}"
    path.write_text(json.dumps(document, indent=2))
    return path


def test_a_newer_file_or_pickle(tmp_path):
    assert kf.load(rewritten(tmp_path / "same.json")).sigma2 == 2.0
    with pytest.raises(ValueError, match=r"version 2, from a newer kfarma.*upgrade"):
        kf.load(rewritten(tmp_path / "newer.json", version=2))
    restore, (version, state) = MODEL.__reduce__()
    with pytest.raises(ValueError, match="newer kfarma"):
        restore(version + 1, state)


@pytest.mark.parametrize(
    "content",
    [
        {"kind": "os.system"},
        {"sigma2": -1.0},
        {"ar": {"$type": "eval", "value": "1"}},
        {"ar": {"$type": "frequency", "value": {"class": "__name__"}}},
    ],
)
def test_content_is_checked_as_arguments_are(content, tmp_path):
    with pytest.raises(ValueError, match="damaged"):
        kf.load(rewritten(tmp_path / "odd.json", content))


def test_a_file_is_little_more_than_its_data(tmp_path):
    y = pd.Series(np.round(noise(1000), 2), pd.date_range("2000", periods=1000))
    kf.fit(y, (1, 0, 0)).save(tmp_path / "fit.json")
    assert (tmp_path / "fit.json").stat().st_size < len(",".join(map(str, y))) + 1000
