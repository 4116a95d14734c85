"""From the `[code]` table to the rate matching of a plain code."""

import warnings

import numpy as np

from dlscl.codes.polar import bit_reversal
from dlscl.codes.rate_matching import RateMatching
from dlscl.design.sections import MAX_CODED, MAX_LENGTH, Code
from dlscl.errors import DlsclError, DlsclWarning
from dlscl.files.positions import read_whole_numbers


def rate_matching_of(table: Code, length: int, information_bits: int) -> RateMatching:
    if table.pattern:
        return _own_pattern(table, table.pattern, length)
    coded = table.coded or length
    mode = table.rate_matching or ("shorten" if coded < length else "repeat")
    if coded != length and (mode == "repeat") != (coded > length):
        raise DlsclError(
            f'code.rate_matching = "{mode}" sends {"more" if mode == "repeat" else "fewer"} bits than code.length '
            f"({length}), but code.coded is {coded}. With code.length unset, it is chosen to suit"
        )
    # TS 38.212 draws the same lines: it repeats only a little, or at a rate so low that a longer code gains nothing.
    if not table.rate_matching and 8 * coded > 9 * length and 8 * information_bits > length and length < MAX_LENGTH:
        warnings.warn(
            f"code.coded ({coded}) repeats bits of a code of length {length}, and a longer code would be stronger: "
            'unset code.length (--set code.length=), or confirm with code.rate_matching = "repeat"',
            DlsclWarning,
            stacklevel=2,
        )
    return RateMatching.of_buffer(bit_reversal(length) if table.bit_reversed else np.arange(length), coded, mode)


def _own_pattern(table: Code, path: str, length: int) -> RateMatching:
    values, shortens = read_whole_numbers(path), table.rate_matching in (None, "shorten")
    if len(values) == length and np.isin(values, (0, 1)).all():
        sources = np.flatnonzero(values)
    else:
        base = _evident_base(path, values, length, shortens) if table.index_base is None else table.index_base
        sources = values - base
        if len(outside := np.flatnonzero((sources < 0) | (sources >= length))):
            raise DlsclError(
                f"{path}, entry {outside[0] + 1}: position {values[outside[0]]} is outside {base} to "
                f"{length + base - 1}, the positions of code.length = {length}"
            )
    if not 0 < len(sources) <= MAX_CODED:
        raise DlsclError(f"{path} sends {len(sources)} bits; a pattern sends 1 to {MAX_CODED}")
    if table.coded not in (None, len(sources)):
        raise DlsclError(f"{path} sends {len(sources)} bits, but code.coded is {table.coded}")
    matching = RateMatching(length, sources, shortens=shortens)
    if table.rate_matching == "repeat" and len(matching.unsent):
        raise DlsclError(
            f"{path} never sends position {matching.unsent[0]}, counting from 0: "
            'set code.rate_matching to "puncture" or "shorten", which says what the decoder knows of it'
        )
    return matching


def _evident_base(path: str, values: np.ndarray, length: int, shortens: bool) -> int:
    """Shortening always sends the first position, and any sound puncturing the last."""
    if values.min() <= 0 or values.max() >= length:
        return int(values.min() > 0)
    if shortens and values.min() == 1 and values.max() < length - 1:
        return 1
    if not shortens and values.max() == length - 1:
        return 0
    raise DlsclError(
        f"{path} runs from {values.min()} to {values.max()}, so its first index is unclear: set code.index_base to "
        '0 or 1, and code.rate_matching to "puncture" or "shorten"'
    )
