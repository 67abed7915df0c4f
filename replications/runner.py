"""The command `kfarma-replicate`."""

import argparse
import importlib
import json
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from tqdm import tqdm

from . import gallery, style
from .claims import Text

NAMES = ("akaike", "kohn_ansley", "de_jong_penzer", "burridge_wallis", "prediction_error")


def texts() -> list[Text]:
    return [importlib.import_module(f".{name}", __package__).TEXT for name in NAMES]


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 if every claim holds, 1 if one fails, 2 for a bad call, and 130 if interrupted."""
    parser = argparse.ArgumentParser(
        prog="kfarma-replicate",
        description="Recompute, check and plot five texts on Kalman filtering for ARMA models.",
    )
    parser.add_argument(
        "texts", nargs="*", metavar="TEXT", help=f"{', '.join(NAMES)} (default: all)"
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("figures"),
        metavar="DIR",
        help="where to write (default: figures)",
    )
    parser.add_argument(
        "--list", action="store_true", help="list the texts and their claims, and stop"
    )
    options = parser.parse_args(arguments)
    names = [name.replace("-", "_").lower() for name in options.texts]
    for name, given in zip(names, options.texts, strict=True):
        if name not in NAMES:
            return _complain(f"unknown text {given!r}; choose from {', '.join(NAMES)}")
    try:
        chosen = [text for text in texts() if text.name in (names or NAMES)]
        if options.list:
            for text in chosen:
                print(
                    f"{text.name}: {text.title}",
                    *(f"  {c.id}  {c.where}" for c in text.claims),
                    sep="\n",
                )
            return 0
        options.out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=options.out).close()
        return _run(chosen, options.out)
    except BrokenPipeError:  # the reader of the output has gone, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        return _complain(f"cannot write to {options.out}: {error.strerror}; choose another --out")
    except KeyboardInterrupt:
        _complain("interrupted; no file is half-written")
        return 130


def _complain(message: str) -> int:
    print(f"kfarma-replicate: {message}", file=sys.stderr)
    return 2


def _run(chosen: Sequence[Text], out: Path) -> int:
    records, files, undrawn = [], {}, 0
    print(
        "Checking the claims. A first run also compiles the kernels, which takes a few minutes.",
        flush=True,
    )
    with tqdm(
        total=sum(len(text.claims) + len(text.plots) for text in chosen), leave=False, disable=None
    ) as bar:
        for text in chosen:
            for claim in text.claims:
                records.append(record := claim.evaluate())
                bar.write(
                    f"{record['verdict']:<10}  {claim.id}  {record.get('exception', claim.where)}"
                )
                bar.update()
            for plot in text.plots:
                try:
                    files[f"{text.name}_{plot.name}.png"] = style.render(plot)
                except Exception as error:  # the verdicts are still worth writing
                    bar.write(f"failed      the figure {text.name}_{plot.name}  {error!r}")
                    undrawn += 1
                bar.update()
    kept = sorted([*_other_records(out, chosen), *records], key=lambda r: NAMES.index(r["paper"]))
    lines = ",\n".join(json.dumps(record, ensure_ascii=False) for record in kept)
    files |= {
        "claims.json": f"[\n{lines}\n]\n".encode(),
        "README.md": gallery.page(texts(), kept).encode(),
    }
    for name, content in files.items():
        _write(out / name, content)
    print(f"{gallery.tally(records)}. The gallery is {out / 'README.md'}")
    return int(undrawn > 0 or any(record["verdict"] == "failed" for record in records))


def _other_records(out: Path, chosen: Sequence[Text]) -> list[gallery.Record]:
    """What an earlier run wrote about the other texts, so that running one text loses nothing."""
    others = set(NAMES) - {text.name for text in chosen}
    try:
        found = [r for r in json.loads((out / "claims.json").read_bytes()) if r["paper"] in others]
        gallery.page(texts(), found)
    except (OSError, ValueError, KeyError, TypeError):  # no such file, or not one of ours
        return []
    return found


def _write(path: Path, content: bytes) -> None:
    """Replace the file whole, or leave it as it was."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
