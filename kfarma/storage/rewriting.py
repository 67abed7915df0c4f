"""Undo what tools such as jq do to JSON: they reorder its keys, and write 1.0 as 1."""

from collections.abc import Iterator
from typing import Any


def key_order(content: Any) -> list[tuple[str, ...]]:
    """The keys of each object, without repeats. A reader knows those of a kind or a type."""
    return list(dict.fromkeys(_keys(content)))


def _keys(value: Any) -> Iterator[tuple[str, ...]]:
    if isinstance(value, dict) and not isinstance(value.get("$type"), str):
        if len(value) > 1 and not isinstance(value.get("kind"), str):
            yield tuple(value)
        value = list(value.values())
    if isinstance(value, list) and not {dict, list}.isdisjoint(map(type, value)):
        for item in value:
            yield from _keys(item)


def in_order(content: Any, recorded: list[list[str]]) -> Any:
    """The content with its keys in their `key_order`."""
    orders = {frozenset(keys): keys for keys in recorded}

    def restored(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: restored(value[key]) for key in orders.get(frozenset(value), value)}
        return [restored(item) for item in value] if isinstance(value, list) else value

    return restored(content)


def with_integers(value: Any) -> Any:
    """Whole numbers as integers, which a reader takes for floats too. -0.0 must keep its sign."""
    if isinstance(value, dict):
        return {key: with_integers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [with_integers(item) for item in value]
    is_whole = isinstance(value, float) and value.is_integer() and 0 < abs(value) < 2**63
    return int(value) if is_whole else value


def spelled_like(value: Any, pattern: Any) -> Any:
    """The value with its keys in the order of the pattern's, and its numbers of the same types."""
    if isinstance(value, dict) and isinstance(pattern, dict):
        return {key: spelled_like(value[key], pattern[key]) for key in pattern if key in value}
    if isinstance(value, list) and isinstance(pattern, list):
        return [spelled_like(*pair) for pair in zip(value, pattern, strict=True)]
    return float(value) if isinstance(pattern, float) else with_integers(value)
