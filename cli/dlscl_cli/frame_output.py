"""Printing or saving one result for each frame, a chunk at a time."""

import argparse
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dlscl.errors import DlsclError
from dlscl.files.formats import raw_format
from dlscl_cli.output import print_json

if TYPE_CHECKING:
    import numpy as np

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
# Text under one of these names would only fail later, in the program that opens it.
_NOT_WRITTEN = (".npz", ".mat", ".h5", ".hdf5", ".xls", ".xlsx", ".ods", ".parquet", ".pkl", ".pt", ".gz", ".zip")


@dataclass(frozen=True, kw_only=True)
class Form:
    """How a chunk of results reads in each kind of text."""

    key: str  # of the JSON list
    items: Callable[["np.ndarray"], list[Any]]  # a chunk as JSON values, one for each frame
    line: Callable[[Any], str]  # an item as plain text
    cells: Callable[[Any], Iterable[Any]] = iter  # an item as a row of a table
    header: Sequence[str] = ()


def add_output(parser: argparse.ArgumentParser, suffixes: str) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help=f"write to FILE: {suffixes}, or else text")


def bit_strings(bits: "np.ndarray") -> list[str]:
    """Bits `[frames, count]` as strings of 0 and 1."""
    text, count = (bits + ord("0")).astype("u1").tobytes().decode(), bits.shape[1]
    return [text[start : start + count] for start in range(0, len(text), count)]


def emit(args: argparse.Namespace, chunks: Iterable["np.ndarray"], form: Form) -> None:
    """Prints `chunks`, or writes them in the format that the output's suffix names."""
    from dlscl.files.atomic import open_atomically
    from dlscl.files.raw import write_raw
    from dlscl.files.streamed_npy import write_npy

    suffix = Path(args.output or "").suffix.lower()
    if args.output is None:
        sys.stdout.writelines(_text(chunks, form, suffix, as_json=args.json))
        return
    if suffix in _NOT_WRITTEN:
        raise DlsclError(f"cannot write {args.output}: the output can be .npy, .json, .csv, .tsv or text")
    with open_atomically(args.output) as stream:
        if suffix == ".npy":
            write_npy(stream, chunks)
        elif format := raw_format(args.output):
            write_raw(stream, args.output, format, chunks)
        else:
            stream.writelines(piece.encode() for piece in _text(chunks, form, suffix, as_json=args.json))
    if args.json:
        print_json({"output": args.output})


def _text(chunks: Iterable["np.ndarray"], form: Form, suffix: str, *, as_json: bool) -> Iterator[str]:
    batches = map(form.items, chunks)
    if delimiter := _DELIMITERS.get(suffix):
        if form.header:
            yield delimiter.join(form.header) + "\n"
        for batch in batches:
            yield "".join(delimiter.join(map(str, form.cells(item))) + "\n" for item in batch)
    elif as_json or suffix == ".json":
        yield from _json_pieces(form.key, batches)
    else:
        yield from ("".join(f"{form.line(item)}\n" for item in batch) for batch in batches)


def _json_pieces(key: str, batches: Iterable[list[Any]]) -> Iterator[str]:
    """Nothing is written before the first batch is ready, so a file that cannot be read leaves no broken JSON."""
    lead = f'{{"{key}": [\n  '
    for batch in batches:
        yield lead + ",\n  ".join(map(json.dumps, batch)).replace("Infinity", "1e999")  # JSON has no word for it
        lead = ",\n  "
    yield "\n]}\n"
