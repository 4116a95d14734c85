"""A frozen set as a mask in hexadecimal words, as C and Verilog sources hold it."""

import re

import numpy as np

from dlscl.errors import DlsclError
from dlscl.files.opening import FilePath

HEX_WORD = re.compile(r"(?:0x|\d*'h)([0-9a-f][0-9a-f_]*)u?l{0,2}", re.IGNORECASE)
_LEAST_WORD_BITS = 8


def mask_flags(path: FilePath, words: list[str], length: int) -> np.ndarray:
    """The flags `[length]` in `words`, which share the bits equally. The first word holds the first positions.

    A word's lowest bit comes first, unless only the highest bit first gives a sound set.
    """
    width, spare = divmod(length, len(words))
    values = [int(HEX_WORD.sub(r"\1", word).replace("_", ""), 16) for word in words]
    if spare or width < _LEAST_WORD_BITS or max(values) >> width:
        raise DlsclError(
            f"{path} is read as a mask, but its {len(words)} hexadecimal words of up to {max(values).bit_length()} "
            f"bits do not make up code.length, which is {length}; write a list of positions in decimal"
        )
    bits = np.array([[value >> bit & 1 for bit in range(width)] for value in values], np.int64)
    # One word from its highest bit looks just like a mask of the information bits, so it is not tried.
    flags, highest_first = bits.ravel(), bits[:, ::-1].ravel()
    if len(words) > 1 and _is_sound(highest_first) and not _is_sound(flags):
        flags = highest_first
    if flags[-1] or not flags[0]:
        raise DlsclError(
            f"{path} must freeze the first position and not the last. A mask has a 1 for a frozen position, and "
            "position 0 in the lowest bit of its first word: invert it, or reverse it"
        )
    return flags


def _is_sound(flags: np.ndarray) -> bool:
    """Setting a bit of an index gives a better position on any channel, so it never leads to a frozen one."""
    (information,) = np.nonzero(flags == 0)
    return not flags[information[:, None] | 1 << np.arange(len(flags).bit_length() - 1)].any()
