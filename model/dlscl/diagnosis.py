"""Warnings that need the results of decoding: about the LLRs' sign, an offset in them, and the RNTI."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from math import comb

import numpy as np

from dlscl.decoding.guard import BIT
from dlscl.decoding.results import Decoded
from dlscl.design.description import Design
from dlscl.errors import DlsclWarning

_PROBE_FRAMES = 32  # so many of the failed frames are decoded again in other ways
_BRIEF_PROBE_FRAMES = 8  # these are enough if no frame is good
_LEAST_FAILED_SHARE = 0.25  # fewer failures are put down to noise
_CHANCE = 1e-4  # a probe must do so much better than the frames as given that luck would do it this rarely
_ONE_SIDED_DEVIATIONS, _ONE_SIDED_SHARE = 5, 0.55
_SURE_MARGIN = 8 * BIT  # noise gives a DCI for any RNTI such a margin once in 10,000 frames


class Diagnosis:
    """Watches the results of one design's frames. `decode` is the model, for trying a few of them in other ways."""

    def __init__(self, design: Design, decode: Callable[[Design, np.ndarray], Decoded]) -> None:
        self._design, self._decode = design, decode
        self._frames = self._good = 0  # erased frames do not count
        self._probe: np.ndarray = np.zeros((0, design.scheme.coded_bits), design.numbers.dtype)
        self._unexplained = self._positive = self._negative = 0
        self._warned_of_offset = False

    def watch(self, llrs: np.ndarray, decoded: Decoded) -> None:
        """Takes a chunk of input LLRs and their results. It warns of an offset at once, since that passes CRCs."""
        failed = ~(decoded.crc_ok | decoded.erased)
        self._frames += len(decoded) - int(np.count_nonzero(decoded.erased))
        self._good += int(np.count_nonzero(decoded.crc_ok))
        if (room := _PROBE_FRAMES - len(self._probe)) and failed.any():
            self._probe = np.concatenate([self._probe, llrs[np.flatnonzero(failed)[:room]]])
        # A good frame accounts for its own signs, whatever they are, unless it is the zeros that an offset gives.
        unexplained = failed | decoded.crc_ok & ~decoded.payload.any(axis=1)
        if unexplained.any() and not self._warned_of_offset:
            self._count_signs(llrs[unexplained])

    def conclude(self) -> None:
        """Warns if many frames failed, and another sign or RNTI would make them good."""
        if not len(self._probe) or self._frames - self._good < _LEAST_FAILED_SHARE * self._frames:
            return
        probe = self._probe if self._good else self._probe[:_BRIEF_PROBE_FRAMES]
        if not self._is_telling(len(probe), len(probe)):
            return
        if finding := self._try_opposite_sign(probe) or self._try_any_rnti(probe):
            failed = f"{self._frames - self._good:,} of {self._frames:,} frames fail"
            lead = failed if self._good else "every CRC fails"
            warnings.warn(f"{lead}, but {finding}", DlsclWarning, stacklevel=4)

    def _count_signs(self, llrs: np.ndarray) -> None:
        self._unexplained += len(llrs)
        self._positive += int(np.count_nonzero(llrs > 0))
        self._negative += int(np.count_nonzero(llrs < 0))
        fewer, more = sorted((self._positive, self._negative))
        is_lopsided = more - fewer > _ONE_SIDED_DEVIATIONS * (more + fewer) ** 0.5
        # The quantiser has already warned of LLRs that all have one sign.
        if is_lopsided and fewer and more > _ONE_SIDED_SHARE * (more + fewer) and 2 * self._unexplained >= self._frames:
            self._warned_of_offset = True
            warnings.warn(
                f"{more / (more + fewer):.0%} of the LLRs favour a {int(self._negative > self._positive)}, which is "
                "too one-sided for a scrambled signal. Unless a payload of zeros was sent, remove their offset: noise "
                "with an offset decodes to zeros, which pass any CRC that starts at zero",
                DlsclWarning,
                stacklevel=5,
            )

    def _is_telling(self, passed: int, tried: int) -> bool:
        """Whether so many passes in a probe beat the frames as given, some of which may pass a short CRC by luck."""
        if not self._good:
            return 2 * passed >= tried
        luck = (self._good + 1) / (self._frames + 2)
        tail = sum(
            comb(tried, count) * luck**count * (1 - luck) ** (tried - count) for count in range(passed, tried + 1)
        )
        return 2 * passed >= tried and tail < _CHANCE

    def _try_opposite_sign(self, probe: np.ndarray) -> str | None:
        passed = int(self._decode(self._design, -probe).crc_ok.sum())
        if not self._is_telling(passed, len(probe)):
            return None
        return (
            f"{passed} of the first {len(probe)} frames{' that fail' * bool(self._good)} pass with the opposite sign. "
            "An LLR here is log P(0)/P(1); --opposite-sign (opposite_sign=True) switches to Sionna's log P(1)/P(0)"
        )

    def _try_any_rnti(self, probe: np.ndarray) -> str | None:
        code = self._design.code
        if code.nr != "dci" or code.any_rnti or self._good:  # a receiver that finds its own DCIs expects others too
            return None
        decoded = self._decode(_for_any_rnti(self._design), probe)
        rntis, counts = np.unique(decoded.rnti[decoded.crc_ok], return_counts=True)
        # An RNTI of 0 is as good as unset. Against any other, the frames must agree, or a lone one be beyond doubt.
        passed = int(counts.max(initial=0) if code.rnti else counts.sum())
        is_sure = not code.rnti or passed > 1 or decoded.margin[decoded.crc_ok].max(initial=0) >= _SURE_MARGIN
        if not (self._is_telling(passed, len(probe)) and is_sure):
            return None
        named = rntis[counts.argmax()]
        which = "the frame passes" if len(probe) == 1 else f"{counts.max()} of the first {len(probe)} frames pass"
        return (
            f"{which} for RNTI {named:#06x}, while code.rnti is {code.rnti:#06x}. Set code.rnti={named:#06x}, or take "
            "a DCI for any RNTI with --any-rnti (any_rnti=True)"
        )


@lru_cache(maxsize=32)
def _for_any_rnti(design: Design) -> Design:
    """With the guard, which keeps noise from naming an RNTI. It is kept, since setting a design up takes long."""
    return replace(design, code=replace(design.code, any_rnti=True), decoder=replace(design.decoder, guard=True))
