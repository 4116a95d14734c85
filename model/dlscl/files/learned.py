"""The JSON file that `train` writes: a β, or the costs of inversions. docs/training.md gives the format."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from dlscl.decoding.beta import Beta
from dlscl.decoding.inversion_costs import DOUBT_ENTRIES, InversionCosts
from dlscl.errors import DlsclError
from dlscl.files.atomic import write_atomically
from dlscl.files.matrices import MAX_SIZE
from dlscl.files.opening import FilePath, open_input, peek, text_encoding, whole_text

BETA_FORMAT, COSTS_FORMAT, SEARCH_FORMAT, VERSION = "dlscl-beta", "dlscl-costs", "dlscl-search", 1
MAX_VALUE = 1024.0  # of an entry, an offset or a doubt; with it no fixed-point sum can pass 63 bits


@dataclass(frozen=True, eq=False)
class Learned:
    """A learned table, and the code and the LLRs that it was learned on."""

    table: Beta | InversionCosts
    length: int
    information: np.ndarray
    llr_scale: int  # steps per real LLR unit; the table itself is in real units
    training: dict[str, Any]  # for the record only
    for_search: bool = False  # the costs are those of decoder.strategy = "search"


def learned_document(learned: Learned) -> dict[str, Any]:
    table = learned.table
    document = {
        "format": BETA_FORMAT if isinstance(table, Beta) else SEARCH_FORMAT if learned.for_search else COSTS_FORMAT,
        "version": VERSION,
        "length": learned.length,
        "information": learned.information.tolist(),
        "llr_scale": learned.llr_scale,
        "training": learned.training,
    }
    if isinstance(table, Beta):
        entries = [
            [int(row), int(column), float(table.matrix[row, column])] for row, column in np.argwhere(table.matrix)
        ]
        document |= {"clip": table.clip, "candidates": table.candidates.tolist(), "entries": entries}
    else:
        document |= {"offsets": table.offsets.tolist(), "doubts": table.doubts.tolist()}
    return document


def write_learned(path: FilePath, learned: Learned) -> None:
    document = learned_document(learned)
    lines = (f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items())
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_json(path: FilePath) -> dict[str, Any] | None:
    """The JSON object in a file, or None if the file is of some other kind."""
    with open_input(path) as stream:
        head = peek(stream)
        encoding = text_encoding(head)
        if encoding is None or not head.decode(encoding, "replace").lstrip().startswith("{"):
            return None
        try:
            return json.loads(whole_text(stream, path, "a JSON file"))
        except (ValueError, RecursionError) as error:
            raise DlsclError(f"{path} is not valid JSON: {error}") from None


def read_learned(path: FilePath) -> Learned | None:
    """What `write_learned` wrote, or None if the file is not JSON, as a bare matrix is not."""
    document = read_json(path)
    if document is None:
        return None
    if document.get("format") not in (BETA_FORMAT, COSTS_FORMAT, SEARCH_FORMAT):
        raise DlsclError(f"{path} is JSON, but not a file that `dlscl train` wrote")
    if document.get("version") != VERSION:
        raise DlsclError(f"{path} has version {document.get('version')!r}; this dlscl reads version {VERSION}")
    try:
        length = int(_numbers(document, "length", (), 1, MAX_SIZE, whole=True))
        information = _indices(document, "information", length)
        scale = int(_numbers(document, "llr_scale", (), 1, 2**16, whole=True))
        table = _beta(document, len(information)) if document["format"] == BETA_FORMAT else _costs(document, length)
    except DlsclError as error:
        raise DlsclError(f"{path}: {error}") from None
    return Learned(table, length, information, scale, document.get("training", {}), document["format"] == SEARCH_FORMAT)


def _beta(document: dict[str, Any], size: int) -> Beta:
    entries = _numbers(document, "entries", (None, 3), -MAX_VALUE, max(size, MAX_VALUE))
    places = entries[:, :2].astype(np.int64)
    if (places != entries[:, :2]).any() or places.min() < 0 or places.max() >= size:
        raise DlsclError(f'the row and the column of each of "entries" must be whole numbers from 0 to {size - 1}')
    if len(np.unique(places, axis=0)) < len(places):
        raise DlsclError('"entries" names one row and column twice')
    matrix = np.zeros((size, size))
    matrix[places[:, 0], places[:, 1]] = entries[:, 2]
    return Beta(matrix, _indices(document, "candidates", size), float(_numbers(document, "clip", (), 2**-16, 1e6)))


def _costs(document: dict[str, Any], length: int) -> InversionCosts:
    return InversionCosts(
        _numbers(document, "offsets", (length,), 0, MAX_VALUE),
        _numbers(document, "doubts", (DOUBT_ENTRIES,), 0, MAX_VALUE),
    )


def _indices(document: dict[str, Any], key: str, size: int) -> np.ndarray:
    indices = _numbers(document, key, (None,), 0, size - 1, whole=True).astype(np.int64)
    if (np.diff(indices) <= 0).any():
        raise DlsclError(f'"{key}" must ascend')
    return indices


def _numbers(
    document: dict[str, Any], key: str, shape: tuple[int | None, ...], low: float, high: float, *, whole: bool = False
) -> np.ndarray:
    """None in `shape` stands for any size but zero."""
    try:
        values = np.array(document[key], np.float64)
    except KeyError:
        raise DlsclError(f'"{key}" is missing') from None
    except (TypeError, ValueError, OverflowError):
        raise DlsclError(f'"{key}" must hold numbers only, in rows of one length') from None
    wanted = tuple(found if size is None else size for size, found in zip(shape, values.shape, strict=False))
    if values.ndim != len(shape) or values.shape != wanted or not values.size:
        expected = " × ".join(str(size or "one or more") for size in shape) + " numbers" if shape else "one number"
        raise DlsclError(f'"{key}" must hold {expected}')
    if not ((low <= values) & (values <= high)).all() or (whole and (values % 1).any()):
        raise DlsclError(f'"{key}" must hold {"whole " * whole}numbers from {low:g} to {high:g}')
    return values
