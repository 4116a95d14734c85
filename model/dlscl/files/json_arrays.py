"""Arrays in JSON: a list, or the lists in an object. A row is a list of numbers, or a string of bits."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from dlscl.errors import DlsclError
from dlscl.files.opening import FilePath, numbered_lines, peek, whole_text

# `encode` writes one list with a row on each line, which can be read without holding all of it.
_ROW_A_LINE = re.compile(rb'\{"(llrs|codewords)": \[\r?\n  ["\[][-\d]')


@dataclass(frozen=True)
class JsonArray:
    shape: tuple[int, ...]
    is_bits: bool
    rows: Callable[[], Iterator[np.ndarray]]


def json_arrays(stream: IO[bytes], path: FilePath) -> dict[str, JsonArray]:
    """The lists of numbers, or of rows, by their keys."""
    if (own := _ROW_A_LINE.match(peek(stream))) and (count := _count_rows(stream, path)):
        return {own[1].decode(): _table(f"{path}, {own[1].decode()}", count, lambda: _streamed(stream, path))}
    document = _parsed(whole_text(stream, path, "JSON that `encode` did not write"), str(path))
    arrays = {}
    for key, items in (document if isinstance(document, dict) else {"list": document}).items():
        if not isinstance(items, list) or not items:
            continue
        label = f"{path}, {key}"
        if isinstance(items[0], int | float | None):
            arrays[key] = JsonArray((len(items),), False, [_row(items, label)].__iter__)
        elif isinstance(items[0], list) or _is_bits(items[0]):
            arrays[key] = _table(label, len(items), items.__iter__)
    return arrays


def _table(label: str, count: int, items: Callable[[], Iterator[Any]]) -> JsonArray:
    first = next(items())

    def rows() -> Iterator[np.ndarray]:
        for number, item in enumerate(items(), 1):
            row = _row(item, f"{label}, row {number}")
            if len(row) != len(first):
                raise DlsclError(f"{label}, row {number} has {len(row)} values, but the first has {len(first)}")
            yield row

    return JsonArray((count, len(first)), _is_bits(first), rows)


def _count_rows(stream: IO[bytes], path: FilePath) -> int:
    """Zero unless the list is all that the file holds, and ends as `encode` ends it."""
    count, last = 0, ""
    for number, last in numbered_lines(stream, path):
        count += number > 1 and re.fullmatch(r'  (\[[^\]]*\]|"[01]+"),?\n', last) is not None
    return count if last.strip() == "]}" and count == number - 2 else 0


def _streamed(stream: IO[bytes], path: FilePath) -> Iterator[Any]:
    stream.seek(0)
    for number, line in numbered_lines(stream, path):
        if line.startswith("  "):
            yield _parsed(line.rstrip(",\n"), f"{path}, line {number}")


def _parsed(text: str, place: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DlsclError(f"{place} is not valid JSON: {error}") from None


def _is_bits(item: Any) -> bool:
    return isinstance(item, str) and bool(item) and not item.strip("01")


def _row(item: Any, place: str) -> np.ndarray:
    """A null becomes NaN, which each reader refuses in its own words."""
    if _is_bits(item):
        return np.frombuffer(item.encode(), np.uint8) - float(ord("0"))
    if not isinstance(item, list) or not all(isinstance(value, int | float | None) for value in item):
        raise DlsclError(f"{place} is not a list of numbers")
    return np.array(item, np.float64)
