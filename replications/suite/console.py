"""What the command prints as it goes."""

import sys
from collections.abc import Iterable, Sequence
from typing import TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")


def complain(message: str) -> None:
    print("kfarma-replicate:", *message.split(), file=sys.stderr)


def report(status: str, name: str, detail: str) -> None:
    tqdm.write(f"{status:<10}  {name}  {' '.join(detail.split())}")


def progress(items: Sequence[_Item], name: str) -> Iterable[_Item]:
    """The items, behind a bar if a terminal is watching."""
    return tqdm(items, name, leave=False, disable=None if items else True)
