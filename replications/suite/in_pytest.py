"""A test for each claim. Only `Text.as_pytest` imports this, so pytest stays optional."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import pytest

from . import comparison, records, verdicts
from .claims import Text
from .files import BadCall
from .records import Record


class _Ids:
    """The ids to test, listed only when pytest collects them.

    By then every claim is registered. And the command can load the file before anything is stored.
    """

    def __init__(self, paper: Text, path: Path | None) -> None:
        self.paper = paper
        self.path = path

    @cached_property
    def stored(self) -> dict[str, Record]:
        found = [] if self.path is None else records.read(self.path)
        return {record["id"]: record for record in found if record["paper"] == self.paper.name}

    def __iter__(self) -> Iterator[str]:
        ids = [claim.id for claim in self.paper.claims]
        with suppress(BadCall):  # each test then fails with the reason
            ids += self.stored
        return iter(dict.fromkeys(ids))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, name: object) -> bool:
        return any(name == other for other in self)

    def fault(self, name: str) -> str | None:
        """Why this claim's test fails, if it does. An error in the claim goes on to pytest."""
        try:
            old = self.stored.get(name)
        except BadCall as error:
            return f"{error}; kfarma-replicate writes that file"
        claim = next((claim for claim in self.paper.claims if claim.id == name), None)
        if claim is None:
            outcome = comparison.gone(self.stored[name])
        elif self.path is None:
            return verdicts.computed(claim).get("miss")
        else:
            outcome = comparison.compare(old, verdicts.computed(claim), strict=True)
        return f"{outcome.status}: {outcome.detail}" if outcome.fails(strict=True) else None


def parametrised(paper: Text, path: Path | None) -> Callable[..., Any]:
    ids = _Ids(paper, path)

    @pytest.mark.parametrize("claim", ids)
    def test_claim(claim: str) -> None:
        __tracebackhide__ = True
        if fault := ids.fault(claim):
            raise AssertionError(f"{claim}: {fault}")

    return test_claim
