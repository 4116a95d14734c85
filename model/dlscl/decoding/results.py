"""What a decoder returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields

import numpy as np

NO_FLIP = -1
_OPTIONAL = {"margin": np.int16, "gap": np.int16, "rnti": np.uint16, "hit_limit": bool}


def _no_measures() -> np.ndarray:
    return np.zeros(0, np.int16)


@dataclass(frozen=True, eq=False)
class Decoded:
    """The results of decoding, a row for each frame. For a batch of more axes, those take the place of `frames`.

    Attributes:
        payload: `[frames, A]` uint8. Of a frame that is not good, it is only a guess.
        crc_ok: `[frames]` whether the frame is good: it passes the CRC and any guard, and its padding is zero.
        attempts: `[frames]` one, plus the retries of all the frame's blocks.
        erased: `[frames]` whether every LLR of a block was zero. Such a frame is neither retried nor good.
        flips: `[frames, retries × blocks]` the position in u that each retry changed last, then -1.
        margin: `[frames]` the guard's margin, in sixteenths of a bit; each bit more halves the chance that noise gave
            the word. Of two blocks it is the worse, and with no guard 0.
        gap: `[frames]` how far the word lies behind the first attempt's best path, in the same unit.
        rnti: `[frames]` the RNTI that a good DCI's CRC names, and else 0.
        hit_limit: `[frames]` whether a search used all the retries of a block, so that it may have missed a nearer
            codeword. It is false if the search ended by itself, and for every other `decoder.strategy`.
    """

    payload: np.ndarray
    crc_ok: np.ndarray
    attempts: np.ndarray
    erased: np.ndarray
    flips: np.ndarray
    margin: np.ndarray = field(default_factory=_no_measures)
    gap: np.ndarray = field(default_factory=_no_measures)
    rnti: np.ndarray = field(default_factory=_no_measures)
    hit_limit: np.ndarray = field(default_factory=_no_measures)

    def __post_init__(self) -> None:
        for name, dtype in _OPTIONAL.items():
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.zeros(np.shape(self.crc_ok), dtype))

    def __len__(self) -> int:
        return len(self.crc_ok)


def joined(chunks: Iterable[Decoded]) -> Decoded:
    parts = list(chunks)
    if len(parts) == 1:
        return parts[0]
    return Decoded(*(np.concatenate([getattr(part, item.name) for part in parts]) for item in fields(Decoded)))
