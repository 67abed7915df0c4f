"""Gather the DataWarnings about many series, and give one of each kind with its count."""

import dataclasses
from collections.abc import Container, Hashable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..core.errors import DataWarning, doubt_listener, warn


class Doubt(NamedTuple):
    """A DataWarning about one series."""

    name: Hashable
    cause: str
    message: str


@dataclasses.dataclass
class Subject:
    """The series that is being worked on."""

    name: Hashable = None


@contextmanager
def gathered(doubts: list[Doubt]) -> Iterator[Subject]:
    """Within this, the doubts of this thread go to the list, under the name of the subject."""
    subject = Subject()

    def listen(cause: str, message: str) -> None:
        doubts.append(Doubt(subject.name, cause, message))

    token = doubt_listener.set(listen)
    try:
        yield subject
    finally:
        doubt_listener.reset(token)


def warn_with_counts(doubts: list[Doubt], fitted: Container[Hashable], total: int) -> None:
    """Warn once for each cause. The series that failed have a warning of their own."""
    by_cause: dict[str, dict[Hashable, str]] = {}
    for name, cause, message in doubts:
        if name in fitted:
            by_cause.setdefault(cause, {})[name] = message
    for messages in by_cause.values():
        name, message = next(iter(messages.items()))
        warn(f"in {len(messages)} of {total} series, such as {name!r}: {message}", DataWarning)
