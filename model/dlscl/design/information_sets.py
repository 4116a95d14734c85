"""From the `[code]` table to the information positions of a plain code."""

import warnings

import numpy as np

from dlscl.channel import noise_sigma
from dlscl.codes.construction import (
    dominating,
    looks_bit_reversed,
    misplaced,
    order_erasure,
    order_gaussian,
    order_polarisation_weight,
    order_reed_muller,
    unusable,
)
from dlscl.codes.nr.tables import MAX_5G_LENGTH, order_5g
from dlscl.codes.rate_matching import RateMatching
from dlscl.design.sections import Code
from dlscl.errors import DlsclError, DlsclWarning
from dlscl.files.positions import read_frozen, read_reliability

DEFAULT_DESIGN_EBN0 = 2.5
DEFAULT_DESIGN_ERASURE = 0.5


def information_set(table: Code, matching: RateMatching, count: int) -> np.ndarray:
    """The `count` positions of u that carry the payload and the CRC."""
    if table.frozen:
        information = _not_frozen(table, table.frozen, matching, count)
    else:
        _check_shortening(table, matching)
        order = _order(table, matching)
        information = order[~unusable(matching)[order]][-count:]
    if Code.construction(vars(table)) in ("file", "frozen"):
        _warn_if_unsound(str(table.frozen or table.reliability), matching, information)
    return information


def _order(table: Code, matching: RateMatching) -> np.ndarray:
    """All positions, least reliable first."""
    construction, length = Code.construction(vars(table)), matching.length
    if construction == "5g":
        if length > MAX_5G_LENGTH:
            raise DlsclError(f'the 5G sequence ends at N = {MAX_5G_LENGTH}: set code.reliability to "ga" or to a file')
        return order_5g(length)
    if construction == "ga":
        ebn0 = DEFAULT_DESIGN_EBN0 if table.design_ebn0 is None else table.design_ebn0
        return order_gaussian(length, noise_sigma(ebn0, table.payload / len(matching.sources)), matching)
    if construction == "bec":
        return order_erasure(table.design_erasure or DEFAULT_DESIGN_ERASURE, matching)
    if construction == "pw":
        return order_polarisation_weight(length)
    if construction == "rm":
        return order_reed_muller(length)
    assert table.reliability is not None
    return read_reliability(table.reliability, length, table.reliability_order, table.index_base)


def _check_shortening(table: Code, matching: RateMatching) -> None:
    """Freezing the shortened positions of u makes those of the codeword zero only if no others feed them."""
    if len(feeding := np.setdiff1d(dominating(matching.length, matching.shortened), matching.shortened)):
        sent = feeding[-1]
        unsent = next(position for position in matching.shortened if position & sent == position)
        raise DlsclError(
            f"{table.pattern} cannot shorten position {unsent}, counting from 0: it sends {sent}, whose index has "
            f'every bit of {unsent}, and which would have to be zero too. Set code.rate_matching = "puncture"'
        )


def _not_frozen(table: Code, path: str, matching: RateMatching, count: int) -> np.ndarray:
    length = matching.length
    frozen = read_frozen(path, length, table.index_base, shortened=len(matching.shortened) > 0)
    information = np.setdiff1d(np.arange(length), frozen)
    if len(information) != count:
        raise DlsclError(
            f"{path} freezes {length - len(information)} of {length} positions and leaves {len(information)}, "
            f"but code.payload ({table.payload}) and {count - table.payload} CRC bits need {count}"
        )
    if len(feeding := np.intersect1d(dominating(length, matching.shortened), information)):
        raise DlsclError(
            f"{path} does not freeze position {feeding[-1]}, counting from 0, so the shortened bits would not all be "
            'zero: freeze it, or set code.rate_matching = "puncture"'
        )
    if len(erased := information[unusable(matching)[information]]):
        warnings.warn(
            f"{path} does not freeze position {erased[0]}, counting from 0, whose LLR is always zero after this "
            "puncturing, so the decoder can only guess it",
            DlsclWarning,
            stacklevel=2,
        )
    return information


def _warn_if_unsound(path: str, matching: RateMatching, information: np.ndarray) -> None:
    # Leaving bits out changes which of two positions of equal weight is the better.
    if not len(matching.unsent) and looks_bit_reversed(matching.length, information):
        warnings.warn(
            f"{path} looks bit-reversed, which makes a very poor code. Positions here are those of u in x = u·G with "
            "no bit reversal, even with code.bit_reversed: reverse the bits of each index, counting from 0",
            DlsclWarning,
            stacklevel=2,
        )
    # A shortened position is frozen although it is the best of all.
    if len(odd := misplaced(matching.length, np.union1d(information, matching.shortened))):
        warnings.warn(
            f"{path} makes {len(odd)} positions carry information, such as {odd.min()} counting from 0, while "
            "positions that are always better are frozen; check that it lists positions, not ranks, and its base",
            DlsclWarning,
            stacklevel=2,
        )
