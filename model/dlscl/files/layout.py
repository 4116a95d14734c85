"""What a file of frames may not say for itself."""

from dataclasses import dataclass

import numpy as np

from dlscl.errors import DlsclError

MAX_LLR_WORD_BITS = 32
MAX_WORD_BITS = 2**13


@dataclass(frozen=True, kw_only=True)
class Layout:
    format: str | None = None  # one of `formats.FORMATS`; needed for raw values and for words
    variable: str | None = None  # the array to take from a file of several
    columns: bool = False  # a frame is a column, not a row
    width: int | None = None  # the bits in a word; an LLR's word is two's complement
    offset_binary: bool = False  # an LLR's word is the LLR plus half the word's range
    hard: bool = False  # the file holds code bits in place of LLRs

    def __post_init__(self) -> None:
        width = self.width
        if width is not None and not (isinstance(width, int | np.integer) and 1 <= width <= MAX_WORD_BITS):
            raise DlsclError(f"the width must be a whole number of bits from 1 to {MAX_WORD_BITS}, not {width!r}")
        if self.offset_binary and (width is None or self.hard):
            raise DlsclError("offset binary is for LLRs, and needs the bits in a word (--width)")

    def signed(self, words: np.ndarray, path: str, first: int) -> np.ndarray:
        """The LLRs in `words`, `[frames, E]`, which follow `first` earlier frames. With no width, they are the LLRs."""
        if self.width is None:
            return words
        half = 2.0 ** (self.width - 1)
        # A negative number is two's complement that was read as such, as raw int8 is.
        wrong = (words != np.floor(words)) | (words >= 2 * half) | (words < (0 if self.offset_binary else -half))
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise DlsclError(
                f"{path}, frame {first + row + 1}: value {column + 1} is {words[row, column]:.10g}, which is no "
                f"word of {self.width} bits; check the width, and the format (--format uint8, readmemb and so on)"
            )
        return words - half if self.offset_binary else np.where(words >= half, words - 2 * half, words)
