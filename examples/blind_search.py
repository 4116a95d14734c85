"""A blind search of the 5G downlink control channel: from the LLRs of one slot to a user's DCIs.

The control region is a row of control channel elements (CCEs) of 108 LLRs each. A DCI fills 1, 2, 4, 8 or 16 of them,
which is its aggregation level. The user knows only where DCIs may lie, which sizes they may have, and its own RNTIs.
docs/blind-search.md explains the search. Scrambling is left out, as if it had been undone.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

import dlscl

CCES, CCE_LLRS = 32, 108
CANDIDATES = {1: 6, 2: 6, 4: 4, 8: 4, 16: 2}  # how many there are at each aggregation level
SIZES = (39, 58)
OUR_RNTIS = {0x4601: "C-RNTI", 0x4A10: "CS-RNTI", 0xFFFE: "P-RNTI", 0xFFFF: "SI-RNTI"}
RETRIES = 12  # an empty candidate uses them all, so they set the time that a slot takes


class Dci(NamedTuple):
    first_cce: int
    level: int
    rnti: int
    payload: str

    @property
    def cces(self) -> range:
        return range(self.first_cce, self.first_cce + self.level)


@cache
def design_for(size: int, level: int, rnti: int | None = None) -> dlscl.Design:
    """The code of a DCI. With no `rnti`, its decoder takes any, so that one decode serves all of ours."""
    code = {"nr": "dci", "payload": size, "coded": level * CCE_LLRS, "rnti": rnti, "any_rnti": rnti is None}
    return dlscl.load_design({"preset": "nr-plus", "code": code, "decoder": {"retries": RETRIES}})


def first_cces(level: int) -> list[int]:
    """Where the candidates of a level start: spread evenly, as in a common search space of TS 38.213."""
    count = CANDIDATES[level]
    return [level * (number * CCES // (level * count)) for number in range(count)]


def signal_of(dci: Dci) -> np.ndarray:
    """`[level, 108]`: +1 for a coded 0, and -1 for a 1."""
    design = design_for(len(dci.payload), dci.level, dci.rnti)
    return 1.0 - 2.0 * dlscl.encode(design, list(map(int, dci.payload))).reshape(dci.level, CCE_LLRS)


def decode_candidates(slot: np.ndarray) -> list[Dci]:
    """Every candidate of `slot` `[CCES, 108]` that is good at some size, and names one of our RNTIs."""
    found = []
    for level in CANDIDATES:
        starts = first_cces(level)
        llrs = np.stack([slot[start : start + level].ravel() for start in starts])
        for size in SIZES:
            decoded = dlscl.decode(design_for(size, level), llrs)
            # Only 8 CRC bits are checked, so `crc_ok` alone lets some noise through. The RNTI is the other 16.
            for row in np.flatnonzero(decoded.crc_ok & np.isin(decoded.rnti, list(OUR_RNTIS))):
                found.append(Dci(starts[row], level, int(decoded.rnti[row]), "".join(map(str, decoded.payload[row]))))
    return found


def search(slot: np.ndarray) -> list[Dci]:
    """Our DCIs in `slot`, each once, in the order of their CCEs.

    Levels 8 and 16 repeat the same 512 bits, so a DCI sent at either can decode at both. Its correlation with the
    slot, over the root of the level, tells which: 8 more CCEs raise that by √2 if they hold the DCI, and lower it by
    √2 if not.
    """

    def fit(dci: Dci) -> float:
        return float((signal_of(dci) * slot[dci.cces]).sum() / np.sqrt(dci.level))

    kept: list[Dci] = []
    for dci in sorted(decode_candidates(slot), key=fit, reverse=True):
        if all(set(dci.cces).isdisjoint(other.cces) for other in kept):
            kept.append(dci)
    return sorted(kept)


def receive(sent: list[Dci], sigma: float, rng: np.random.Generator) -> np.ndarray:
    """The LLRs of a slot in which the base station sends these DCIs, and nothing on the other CCEs."""
    received = sigma * rng.standard_normal((CCES, CCE_LLRS))
    for dci in sent:
        received[dci.cces] += signal_of(dci)
    return 2 * received / sigma**2


def main() -> None:
    rng = np.random.default_rng(1)
    # The first CCE, the level, the RNTI and the size of two DCIs for us, and of three for other users.
    schedule = [(0, 8, 0x4601, 58), (20, 2, 0xFFFF, 39), (8, 4, 0x4609, 39), (16, 1, 0x1234, 39), (24, 8, 0xC601, 58)]
    sent = [Dci(*place, "".join(map(str, rng.integers(0, 2, size)))) for *place, size in schedule]
    for dci in search(receive(sent, 0.7, rng)):
        verdict = "as sent" if dci in sent else "NOT SENT"
        print(f"CCEs {dci.cces[0]} to {dci.cces[-1]}: {len(dci.payload)} bits for the {OUR_RNTIS[dci.rnti]}, {verdict}")


if __name__ == "__main__":
    main()
