"""Frames that are not meant for the decoder, so that each one that passes is a false alarm."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Self

import numpy as np

from dlscl.codes.nr.scheme import NrScheme
from dlscl.errors import DlsclError
from dlscl.kernels.chain import Chain
from dlscl.kernels.source import Source, random_masks
from dlscl.link import PLAIN, Link

if TYPE_CHECKING:
    from dlscl.design.description import Design

FOREIGN = 4  # the chain's stream; error rates have stream 0, and training has 1 to 3
MIN_SCALE, MAX_SCALE = 1e-6, 1e6


@dataclass(frozen=True)
class Traffic:
    """What is `received`: "noise" alone, the random bits of an "other" user, or DCIs for another "rnti"."""

    received: str
    rnti: int | None
    scale: float  # multiplies the LLRs before they are quantised

    @classmethod
    def checked(cls, design: "Design", source: str | int, scale: float) -> Self:
        """The traffic that a user names as "noise", "other" or an RNTI, if `design` can be tried on it."""
        if not design.polar.check_bits:
            raise DlsclError("with no CRC every frame passes, so there are no false passes to measure: set code.crc")
        if design.decoder.retries and design.decoder.strategy == "flip" and design.flip_metric == "genie":
            raise DlsclError('decoder.metric = "genie" needs a frame that was sent to it, so it has no false passes')
        if not isinstance(scale, Real) or not MIN_SCALE <= scale <= MAX_SCALE:
            raise DlsclError(f"the scale must be a number from {MIN_SCALE:g} to {MAX_SCALE:g}, not {scale!r}")
        if isinstance(source, str) and source.lower() in ("noise", "other"):
            return cls(source.lower(), None, float(scale))
        if isinstance(source, bool) or not isinstance(source, Integral) or not 0 <= int(source) <= 0xFFFF:
            raise DlsclError(f'false passes are measured on "noise", "other" or an RNTI up to 0xffff, not {source!r}')
        if design.code.nr != "dci":
            raise DlsclError('only a DCI has an RNTI: set code.nr = "dci", or measure on "noise" or "other"')
        if design.code.any_rnti:
            raise DlsclError('with code.any_rnti a DCI for any RNTI is good: measure on "noise" or "other"')
        if source == design.code.rnti:
            raise DlsclError(f"{design.code.rnti:#06x} is the decoder's own RNTI, code.rnti: send to another one")
        return cls("rnti", int(source), float(scale))

    def __str__(self) -> str:
        names = {"noise": "noise", "other": "other users' signals"}
        source = names[self.received] if self.rnti is None else f"DCIs for RNTI {self.rnti:#06x}"
        return source + ("" if self.scale == 1 else f" at a scale of {self.scale:g}")


class ForeignChain(Chain):
    """A chain that receives `traffic`. The frames that `count` finds right, or wrong but undetected, have passed."""

    def __init__(self, design: "Design", ebn0_db: float, seed: int, traffic: Traffic, link: Link = PLAIN) -> None:
        super().__init__(design, ebn0_db, seed, stream=FOREIGN, link=link)
        entropy = np.random.SeedSequence(seed, spawn_key=(FOREIGN, round(ebn0_db * 1e6) % 2**32))
        self._bit_key, cell_key, rest_key = entropy.generate_state(3, np.uint64).view(np.int64).tolist()
        self._is_dci = traffic.rnti is not None
        if traffic.rnti is not None:
            assert isinstance(design.scheme, NrScheme)
            self._source = Source(NrScheme(design.scheme.sizes, traffic.rnti), self._bit_key)
        self._noise = self._noise_of((cell_key, rest_key), float(traffic.received != "noise"), traffic.scale)

    def transmit(self, first: int, batches: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if self._is_dci:
            return super().transmit(first, batches)
        # Another user has another scrambling sequence, which turns any codeword into random bits.
        scheme = self.design.scheme
        coded = random_masks(self._bit_key, first, batches, scheme.coded_bits)
        nothing_sent = np.zeros((batches, scheme.segments, self.design.polar.length), np.int64)
        return nothing_sent, *self._noise.receive(first, coded, scheme.segments)

    def _ml_errors(self, numbers: np.ndarray, errors: np.ndarray, undetected: np.ndarray) -> int:
        return 0  # no word of this code was sent
