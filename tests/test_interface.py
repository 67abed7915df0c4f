"""Everything public is exported, has real types, and has a docstring that is enough to use it."""

import dataclasses
import inspect
import re
import typing
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pytest
from numpy.typing import ArrayLike, NDArray

import kfarma as kf
from kfarma.core.result import Result
from kfarma.core.types import FloatArray, SeriesLike
from tests import typed_program

EXPORTS = {name: getattr(kf, name) for name in kf.__all__} | {"datasets.load": kf.datasets.load}
EXPORTS |= {f"filters.{name}": getattr(kf.filters, name) for name in kf.filters.__all__}
CLASSES = {name: x for name, x in EXPORTS.items() if inspect.isclass(x) and issubclass(x, Result)}
MODELS = ("ARIMA", "Components", "StateSpace", "VARMA")  # the classes that users construct


def public_calls():
    """The function behind each public function, method and property, by name."""
    calls = {name: x for name, x in EXPORTS.items() if inspect.isfunction(x)}
    seen = set()
    for class_name, cls in CLASSES.items():
        for name, member in inspect.getmembers_static(cls):
            if isinstance(member, property):
                member = member.fget
            elif isinstance(member, cached_property):
                member = member.func
            is_ours = inspect.isfunction(member) and member.__module__.startswith("kfarma")
            if is_ours and name[0] != "_" and member not in seen:
                seen.add(member)
                calls[f"{class_name}.{name}"] = member
    return calls


CALLS = public_calls()


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


def fields(cls):
    return [field.name for field in dataclasses.fields(cls) if field.name[0] != "_"]


def sections(thing):
    """The text under each heading of a NumPy-style docstring."""
    _, *pieces = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(thing.__doc__), flags=re.M)
    return dict(zip(pieces[::2], pieces[1::2], strict=True))


def entries(section):
    """The names that a section describes: each is on a line of names, with text under it."""
    heads = re.findall(r"^([*\w][*\w, ]*?)(?: :.*)?\n +\S", section, flags=re.M)
    return [name.strip("* ") for head in heads for name in head.split(",")]


def is_property(name):
    """One sentence is enough for it."""
    owner, _, attribute = name.rpartition(".")
    found = inspect.getattr_static(CLASSES[owner], attribute) if owner in CLASSES else None
    return isinstance(found, property | cached_property)


def assert_usable(documented, function):
    found = sections(documented)
    assert sorted(entries(found.get("Parameters", ""))) == sorted(arguments(function))
    assert ">>> import kfarma as kf" in found.get("Examples", "")


@pytest.mark.parametrize("name", CALLS)
def test_a_call_documents_its_arguments_its_result_and_an_example(name):
    if is_property(name):
        assert CALLS[name].__doc__.splitlines()[0].endswith(".")
        return
    assert_usable(CALLS[name], CALLS[name])
    assert sections(CALLS[name]).get("Returns", "").strip()


@pytest.mark.parametrize("name", MODELS)
def test_a_model_documents_its_arguments_and_an_example(name):
    assert_usable(CLASSES[name], CLASSES[name].__init__)


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_documents_each_field(name):
    described = entries(sections(CLASSES[name]).get("Attributes", ""))
    assert set(fields(CLASSES[name])) <= set(described)
    assert set(described) <= {*fields(CLASSES[name]), *dir(CLASSES[name])}


def signature_types(name, function):
    """None stands for a missing annotation."""
    hints = typing.get_type_hints(function)
    return {f"{name}: {key}": hints.get(key) for key in (*arguments(function), "return")}


def public_types():
    """The annotation of each public argument, result and field, by where it stands."""
    found = {}
    for name, function in CALLS.items():
        found |= signature_types(name, function)
    for name in MODELS:
        found |= signature_types(name, CLASSES[name].__init__)
    for name, cls in CLASSES.items():
        hints = typing.get_type_hints(cls)
        found |= {f"{name}.{field}": hints[field] for field in fields(cls)}
    return found


def leaves(hint):
    """The plain types in an annotation. An array's shape, and NumPy's ArrayLike, are left out."""
    origin = typing.get_origin(hint)
    if hint in typing.get_args(ArrayLike) or origin is typing.Literal:
        return []
    if isinstance(hint, list):  # the arguments of a Callable
        parts = hint
    elif origin is None:
        return [hint]
    else:
        parts = typing.get_args(hint)[1:] if origin is np.ndarray else typing.get_args(hint)
    return [leaf for part in parts for leaf in leaves(part)]


def says_any(hint):
    """A container that names no type for its items says Any too."""
    containers = (np.ndarray, dict, list, tuple, set, Mapping, Sequence)
    return any(leaf in (None, typing.Any, *containers) for leaf in leaves(hint))


def test_no_public_signature_or_field_says_any():
    """Only a file can tell what `load` returns."""
    assert [place for place, hint in public_types().items() if says_any(hint)] == ["load: return"]


def test_any_is_found_wherever_it_hides():
    vague = [None, typing.Any, NDArray[typing.Any], np.ndarray, tuple[typing.Any, ...] | None, dict]
    assert all(map(says_any, vague))
    assert not any(map(says_any, [FloatArray, SeriesLike | None, Mapping[str, float]]))


def subclasses(cls):
    return {kind for child in cls.__subclasses__() for kind in (child, *subclasses(child))}


def test_every_type_that_a_call_returns_is_exported():
    concrete = {cls for cls in subclasses(Result) if not inspect.isabstract(cls)}
    annotated = {
        leaf
        for place, hint in public_types().items()
        for leaf in leaves(hint)
        if inspect.isclass(leaf) and (": " not in place or place.endswith(": return"))
    }
    ours = {cls for cls in concrete | annotated if cls.__module__.startswith("kfarma")}
    assert kf.Summary in ours
    assert ours - set(EXPORTS.values()) == set()


@pytest.mark.parametrize("name", sorted(CLASSES.keys() - set(MODELS)))
def test_a_result_is_built_by_keyword(name):
    parameters = inspect.signature(CLASSES[name]).parameters.values()
    assert {parameter.kind for parameter in parameters} == {inspect.Parameter.KEYWORD_ONLY}


def test_the_program_that_mypy_checks_also_runs():
    typed_program.main()
