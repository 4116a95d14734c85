"""What a decoder returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields

import numpy as np

NO_FLIP = -1


def _no_measures() -> np.ndarray:
    return np.zeros(0, np.int16)


@dataclass(frozen=True, eq=False)
class Decoded:
    """The results of decoding, a row for each frame."""

    payload: np.ndarray  # [frames, A] uint8
    crc_ok: np.ndarray  # [frames] bool: the frame is good. It passes the CRC and the guard, and its padding is zero
    attempts: np.ndarray  # [frames] one, plus the retries of all the frame's blocks
    erased: np.ndarray  # [frames] bool: every LLR of a block was zero, so the frame is neither retried nor good
    flips: np.ndarray  # [frames, retries × blocks] the position in u that each retry changed last, then NO_FLIP
    # The guard's measures of the word returned, in sixteenths of a bit: of two blocks the worse, and with no guard 0.
    margin: np.ndarray = field(default_factory=_no_measures)  # [frames] int16: each bit more halves noise's chance
    gap: np.ndarray = field(default_factory=_no_measures)  # [frames] int16: how far it lies behind the best word
    rnti: np.ndarray = field(default_factory=_no_measures)  # [frames] uint16: what a good DCI's CRC names, else 0

    def __post_init__(self) -> None:
        for name, dtype in (("margin", np.int16), ("gap", np.int16), ("rnti", np.uint16)):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.zeros(len(self), dtype))

    def __len__(self) -> int:
        return len(self.crc_ok)


def joined(chunks: Iterable[Decoded]) -> Decoded:
    parts = list(chunks)
    return Decoded(*(np.concatenate([getattr(part, item.name) for part in parts]) for item in fields(Decoded)))
