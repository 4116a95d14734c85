"""Precoders: u = v·T, where v holds the information bits and zeros elsewhere.

T is upper triangular with ones on its diagonal, so a frozen bit of u becomes a sum of earlier information bits: a
dynamic frozen bit. PAC codes and 5G's parity-check bits are both a `ShiftRegister`.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dlscl.errors import DlsclError

MAX_TAPS = 32  # with the undelayed one
PARITY_PERIOD = 5  # the length of the cyclic register of TS 38.212 clause 5.3.1.2


@dataclass(frozen=True, eq=False)
class ShiftRegister:
    """A precoder that hardware can follow with a few bits for each path. The register starts at zero.

    At each position, frozen or not:

        t = the parity of (register & taps)
        u = v ^ t where `mask` is set, and else v
        register = register << 1 | (v ^ t if `recursive`, and else v)
    """

    taps: int  # bit j weighs the register's bit j, which entered j + 1 positions ago
    mask: np.ndarray  # [N]
    recursive: bool = False

    @classmethod
    def convolution(cls, taps: str, mask: np.ndarray) -> "ShiftRegister":
        """A PAC code's, for taps such as "1011011" with the undelayed one first."""
        return cls(int(taps[::-1], 2) >> 1, mask)

    @classmethod
    def parity_checks(cls, length: int, positions: np.ndarray) -> "ShiftRegister":
        """5G's: each of these `positions` is the sum of the information bits at multiples of 5 before it."""
        return cls(1 << PARITY_PERIOD - 1, np.isin(np.arange(length), positions), recursive=True)

    @cached_property
    def _delays(self) -> np.ndarray:
        """How many positions after a lone one in v, t is one."""
        delays, register, width = [], 1, self.taps.bit_length()
        for delay in range(1, len(self.mask) if self.recursive else width + 1):
            t = (register & self.taps).bit_count() & 1
            delays += [delay] * t
            register = (register << 1 | t * self.recursive) % (1 << width)
        return np.array(delays, np.int64)

    def reach(self, position: int) -> np.ndarray:
        """The later positions of u that v[`position`] is added to: the ones of that row of T, past the diagonal."""
        later = position + self._delays[self._delays < len(self.mask) - position]
        return later[self.mask[later]]


@dataclass(frozen=True, eq=False)
class Matrix:
    """Any precoder, as T `[N, N]` itself."""

    entries: np.ndarray

    def reach(self, position: int) -> np.ndarray:
        """As `ShiftRegister.reach`."""
        return position + 1 + np.flatnonzero(self.entries[position, position + 1 :])


Precoder = ShiftRegister | Matrix


def normal_taps(value: object) -> str:
    """`code.precoder` as a design stores it: bits, the undelayed tap first and no zeros at the end."""
    if type(value) is int:
        text = _spelling_of(value)
    elif isinstance(value, str):
        text = re.sub(r"[\s,_\[\]]", "", value.lower())
    else:
        taps = value if isinstance(value, list | tuple) else ()
        text = "0b" + "".join(str(int(tap)) if tap in (0, 1) else "?" for tap in taps)
    if re.fullmatch("(0b)?[01]+", text):
        bits = text.removeprefix("0b")
    elif re.fullmatch("(0o)?[0-7]+", text):
        bits = f"{int(text, 8):b}"
    else:
        bits = ""
    if not bits.startswith("1") or len(bits.rstrip("0")) > MAX_TAPS:
        raise DlsclError(
            f'code.precoder must be up to {MAX_TAPS} taps that start with the undelayed 1, as bits such as "1011011" '
            f'or in octal such as "0o133", not {value!r}'
        )
    return bits.rstrip("0")


def _spelling_of(number: int) -> str:
    """A bare number has lost its base: 1011011 means bits, and 91 was written as 0o133, but 133 is in doubt."""
    if re.fullmatch("[01]{4,}", str(number)):
        return str(number)
    if re.fullmatch("[0-7]+", str(number)) and number > 7:
        raise DlsclError(
            f'code.precoder: the base of {number} is unclear; write "0o{number}" or "{number:#o}" in quotes'
        )
    return f"{number:#o}"
