"""Systematic polar codes, whose codeword shows the information bits at the information positions.

The encoder is the usual one of two passes (Sarkis et al., "Flexible and Low-Complexity Encoding and Decoding of
Systematic Polar Codes"): transform the bits, clear the frozen positions to get u, and transform again.
"""

import numpy as np

from dlscl.codes.construction import dominating
from dlscl.codes.polar import polar_transform
from dlscl.errors import DlsclError


def systematic_bits(placed: np.ndarray, is_information: np.ndarray) -> np.ndarray:
    """The u `[..., N]` whose codeword equals `placed` at the information positions. Elsewhere `placed` is zero."""
    return polar_transform(placed) & is_information


def systematic_columns(columns: np.ndarray, information: np.ndarray, length: int) -> np.ndarray:
    """A linear check on the codeword's information positions, as the same check on those of u.

    u[i] enters every x[j] whose index has no bit that i lacks, so its column is the sum of theirs.
    """
    spread = np.zeros(length, columns.dtype)
    spread[information] = columns
    for stage in range(length.bit_length() - 1):
        pairs = spread.reshape(-1, 2, 1 << stage)
        pairs[:, 1] ^= pairs[:, 0]
    return spread[information]


def check_systematic(length: int, information: np.ndarray) -> None:
    """Refuses information positions for which the two passes do not give the bits back."""
    below = length - 1 - dominating(length, length - 1 - information)
    if len(np.intersect1d(below, dominating(length, information))) == len(information):  # it has no gap
        return
    is_information = np.isin(np.arange(length), information)
    for high in information:  # one at a time, since all at once would take K × N bytes
        unit = np.arange(length) == high
        wrong = np.flatnonzero((polar_transform(systematic_bits(unit, is_information)) != unit) & is_information)
        if not len(wrong):
            continue
        low = wrong[0]
        between = next(i for i in range(low, high) if i & low == low and i | high == high and not is_information[i])
        raise DlsclError(
            f"code.systematic needs another frozen set: positions {low} and {high} carry information, but {between} is "
            f"frozen, although its index has every bit of {low} and no bit that {high} lacks. With such a gap, a "
            "systematic encoder's codeword would not show the payload. A set built from reliabilities has none"
        )
