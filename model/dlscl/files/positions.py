"""Reliability orders and frozen sets, as AFF3CT, MATLAB or a plain list give them."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import IO

import numpy as np

from dlscl.errors import DlsclError
from dlscl.files.arrays import Shape, open_array
from dlscl.files.masks import HEX_WORD, mask_flags
from dlscl.files.opening import MAX_TABLE_BYTES, FilePath, check_size, numbered_lines, open_input
from dlscl.files.recognising import file_format
from dlscl.files.text import without_comment

MAX_ENTRIES = 2**20
_SEPARATORS = re.compile(r"[\s,;\[\]{}\"\x1a]+|\.\.\.")
_CHANNELS = ("awgn", "bec", "bsc")
_Words = list[tuple[int, str]]  # each with its line


@dataclass(frozen=True)
class _Entries:
    values: np.ndarray
    place: Callable[[int], str]  # where an entry stands, for a message
    aff3ct: bool = False


def read_reliability(path: FilePath, length: int, order: str | None = None, base: int | None = None) -> np.ndarray:
    """The positions `[length]`, least reliable first. A longer order is cut down as the 5G sequence is.

    `order` is "least-first" or "most-first", and `base` the lowest index. Left out, they must be evident.
    """
    entries = _read(path, mask_length=None)
    count = len(entries.values)
    if count < length or count & (count - 1):
        raise DlsclError(f"{path} lists {count} positions; an order needs {length}, or a larger power of two")
    positions = _positions(entries, count, int(0 not in entries.values) if base is None else base)
    # Position 0 is the worst of any polar code and the last position the best, whatever the channel.
    ends = {(0, count - 1): "least-first", (count - 1, 0): "most-first"}
    evident = ends.get((positions[0], positions[-1]))
    if order and evident and order != evident:
        raise DlsclError(
            f'{path} is in the order "{evident}", as its ends show, but code.reliability_order is "{order}"'
        )
    order = order or evident or ("most-first" if entries.aff3ct else None)
    if order is None:
        raise DlsclError(
            f"{path} does not run from the first position to the last or back, so its direction is unclear: "
            'set code.reliability_order to "least-first" or "most-first"'
        )
    positions = positions if order == "least-first" else positions[::-1]
    return positions[positions < length]


def read_whole_numbers(path: FilePath) -> np.ndarray:
    """A list as it stands: with no header to skip, and no mask to unpack."""
    return _read(path, mask_length=0).values


def read_frozen(path: FilePath, length: int, base: int | None = None, *, shortened: bool = False) -> np.ndarray:
    """The ascending frozen positions, from a list of them, or from `length` flags or bits with 1 for frozen."""
    entries = _read(path, mask_length=length)
    values = entries.values
    if len(values) > 2 and np.isin(values, (0, 1)).all():
        if len(values) != length:
            raise DlsclError(f"{path} has {len(values)} flags, but code.length is {length}")
        if values[-1] and not values[0]:
            raise DlsclError(f"{path} seems to flag the information bits, as it ends in 1 and starts with 0: invert it")
        return np.flatnonzero(values)
    if base is None:
        # The first position is the least reliable, so it is frozen, and its index is the base.
        base = int(values.min())
        if base not in (0, 1) or (values.max() == length - 1 + base and not shortened):
            raise DlsclError(
                f"{path} runs from {base} to {values.max()}, but a frozen set holds the first position and not "
                "the last. Is it the information set? If it is meant, set code.index_base to 0 or 1"
            )
    return np.sort(_positions(entries, length, base))


def _positions(entries: _Entries, length: int, base: int) -> np.ndarray:
    seen = set()
    for index, value in enumerate(entries.values.tolist()):
        if not base <= value < length + base:
            raise DlsclError(f"{entries.place(index)}: position {value} is outside {base} to {length + base - 1}")
        if value in seen:
            raise DlsclError(f"{entries.place(index)}: position {value} is listed twice")
        seen.add(value)
    return entries.values - base


def _read(path: FilePath, *, mask_length: int | None) -> _Entries:
    """A frozen set may be a mask of `mask_length` bits. An order has none, and may have AFF3CT's header."""
    with open_input(path) as stream:
        format = file_format(stream, path, None)
        if format == "text":
            return _from_text(stream, path, mask_length)
        with open_array(stream, path, format, None, _is_list, _check_shape) as array:
            values = array.read((slice(None),) * len(array.shape)).astype(float).ravel().tolist()

    def place(index: int) -> str:
        return f"{array.label}, entry {index + 1}"

    return _Entries(_whole_numbers(values, place), place)


def _is_list(shape: Shape) -> bool:
    return 1 < math.prod(shape) == max(shape)


def _check_shape(label: str, shape: Shape) -> None:
    if not math.prod(shape) == max(shape, default=1) <= MAX_ENTRIES:
        raise DlsclError(f"{label} must be one row or one column of at most {MAX_ENTRIES} positions")


def _from_text(stream: IO[bytes], path: FilePath, mask_length: int | None) -> _Entries:
    check_size(stream, path, MAX_TABLE_BYTES, "a list of positions")
    lines = ((number, _SEPARATORS.split(without_comment(line))) for number, line in numbered_lines(stream, path))
    words = list(islice(((number, word) for number, row in lines for word in row if word), MAX_ENTRIES + 4))
    if len(words) > MAX_ENTRIES + 3:
        raise DlsclError(f"{path} has more than {MAX_ENTRIES} entries")
    if mask_length and (mask := _hex_words(words)):
        return _Entries(mask_flags(path, mask, mask_length), lambda _: str(path))
    words = _without_title(words)
    announced, aff3ct = None, False
    if mask_length is None:
        announced, aff3ct, words = _without_aff3ct_header(words)
    if not words:
        raise DlsclError(f"{path} holds no positions")
    if announced not in (None, len(words)):
        raise DlsclError(f"{path} announces {announced} positions in its first line, but lists {len(words)}")
    if len(words[0][1]) >= 8 and all(re.fullmatch("[01]+", word) for _, word in words):
        words = [(number, flag) for number, word in words for flag in word]

    def place(index: int) -> str:
        return f"{path}, line {words[index][0]}"

    return _Entries(_whole_numbers([word for _, word in words], place), place, aff3ct)


def _hex_words(words: _Words) -> list[str]:
    """The words of a mask, if they are all that follows any title, or a declaration such as `uint32_t frozen[2] =`."""
    assigned = max((index + 1 for index, (_, word) in enumerate(words) if word.endswith("=")), default=0)
    for rest in (_without_title(words), words[assigned:]):
        if rest and all(HEX_WORD.fullmatch(word) for _, word in rest):
            return [word for _, word in rest]
    return []


def _without_title(words: _Words) -> _Words:
    """Drops the first lines while they start with a word; of `Q = [0 1 ...]`, only the name."""
    while words and words[0][1][0].isalpha() and words[0][1].lower() not in _CHANNELS:
        line = [word for number, word in words if number == words[0][0]]
        assigned = next((index + 1 for index, word in enumerate(line[:2]) if word.endswith("=")), 0)
        words = words[assigned if assigned and len(line) != assigned + 1 else len(line) :]
    return words


def _without_aff3ct_header(words: _Words) -> tuple[int | None, bool, _Words]:
    """AFF3CT starts with N, then in most files a channel's name and its noise. Some copies have lost N."""
    texts = [word for _, word in words[:2]]
    if len(words) < 4:
        return None, False, words
    if texts[0].isalpha():
        return None, True, words[2:]
    if texts[0].isdecimal() and texts[1].isalpha():
        return int(texts[0]), True, words[3:]
    # A list that starts with its last position also starts with its count less one, but that count is even.
    if len(words) % 2 and texts[0] == str(len(words) - 1):
        return len(words) - 1, False, words[1:]
    return None, False, words


def _whole_numbers(entries: Sequence[str | float], place: Callable[[int], str]) -> np.ndarray:
    values = np.zeros(len(entries), np.int64)
    for index, entry in enumerate(entries):
        try:
            value = float(entry)
        except ValueError:
            value = math.nan
        if not value.is_integer() or abs(value) > 2**31:
            raise DlsclError(f"{place(index)}: {entry!r} is not a position, which is a whole number")
        values[index] = value
    return values
