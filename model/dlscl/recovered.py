"""Decoding a 5G frame whose rate recovery somebody else has done."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from dlscl.codes.nr.scheme import NrScheme
from dlscl.codes.nr.sizes import Sizes
from dlscl.design.description import Design
from dlscl.errors import DlsclError


class RecoveredScheme(NrScheme):
    """A frame's input is the N LLRs of each block in the codeword's order, less those of the shortened positions.

    Tools mark those with Inf, a huge number or 0. The code says that they are zeros, so they are dropped on reading,
    and count neither for the scale nor against an erasure.
    """

    def __init__(self, sizes: Sizes, rnti: int, *, any_rnti: bool) -> None:
        super().__init__(sizes, rnti, any_rnti=any_rnti)
        self.is_read = np.tile(~np.isin(np.arange(sizes.length), self.shortened), self.segments)  # [C × N]
        self.coded_bits = int(self.is_read.sum())

    def recover(self, llrs: np.ndarray, limit: float, shift: int = 0) -> np.ndarray:
        blocks = np.full((len(llrs), len(self.is_read)), limit, llrs.dtype)
        blocks[:, self.is_read] = llrs
        return blocks.reshape(len(llrs), self.segments, self.code.length)


class RecoveredDesign(Design):
    """A design that starts behind the rate recovery. It serves only to decode with the model."""

    @classmethod
    def of(cls, design: Design) -> "RecoveredDesign":
        if not design.code.nr:
            raise DlsclError(
                f"--recovered (recovered=True) takes the LLRs after 5G rate recovery, but {design.name} has no "
                "code.nr, and takes its N LLRs as they are"
            )
        # Nothing is left to sum, so the LLRs go straight to the channel's steps.
        arithmetic = replace(design.arithmetic, input_bits=None)
        return cls(
            code=design.code, decoder=design.decoder, arithmetic=arithmetic, hardware=design.hardware, name=design.name
        )

    @cached_property
    def scheme(self) -> RecoveredScheme:
        code = self.code
        assert code.nr and code.coded
        return RecoveredScheme(Sizes(code.nr, code.payload, code.coded), code.rnti, any_rnti=code.any_rnti)


def input_columns(design: Design) -> tuple[int, np.ndarray | slice]:
    """How many LLRs a user gives for a frame, and which of them the decoder reads."""
    if isinstance(design, RecoveredDesign):
        return len(design.scheme.is_read), design.scheme.is_read
    return design.scheme.coded_bits, slice(None)
