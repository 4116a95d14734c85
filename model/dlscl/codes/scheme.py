"""How a frame maps to code blocks: the interface, and the plain case of one block with a CRC."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from dlscl.codes.crc import Crc
from dlscl.codes.polar import PolarCode, polar_transform
from dlscl.codes.precoder import Precoder
from dlscl.codes.rate_matching import RateMatching
from dlscl.codes.systematic import check_systematic, systematic_bits, systematic_columns


class Scheme(Protocol):
    """A frame of A payload bits, sent as E coded bits, in C blocks of the same code."""

    code: PolarCode
    payload_bits: int
    coded_bits: int
    segments: int
    padding: np.ndarray  # the positions in the first block's u of padding and filler bits, which are sent as zeros
    rate_matching: RateMatching  # of one block. The next two are its own
    sources: np.ndarray  # the codeword position of each bit that a block sends
    shortened: np.ndarray  # the positions of a block's codeword that are known to be zero, and are not sent
    has_rnti: bool  # whether the CRC is masked with a user's number

    def blocks(self, payloads: np.ndarray) -> np.ndarray:
        """Payloads `[frames, A]` to u `[frames, C, N]`."""

    def encode(self, payloads: np.ndarray) -> np.ndarray:
        """Payloads `[frames, A]` to codewords `[frames, E]`."""

    def recover(self, llrs: np.ndarray, limit: float, shift: int = 0) -> np.ndarray:
        """Input LLRs `[frames, E]` to block LLRs `[frames, C, N]` of the same type, within ±`limit`.

        The input has `shift` more fraction bits than the blocks.
        """

    def named_rnti(self, bits: np.ndarray) -> np.ndarray:
        """The RNTI (uint16) that the CRC of u `[..., N]` names. It means something only if `has_rnti`."""

    def assemble(self, payloads: np.ndarray) -> np.ndarray:
        """The bits at each block's `payload_positions`, `[frames, C, bits]`, to payloads `[frames, A]`."""


class PlainScheme:
    """The payload, then its CRC, on the given positions in ascending order.

    They are positions of u; or of v, before a `precoder`; or if it is `systematic` of the codeword. The CRC's register
    starts at `crc_init`.
    """

    segments = 1
    padding = np.zeros(0, np.int64)
    has_rnti = False

    def __init__(
        self,
        information: np.ndarray,
        crc: Crc,
        rate_matching: RateMatching,
        *,
        crc_init: int = 0,
        precoder: Precoder | None = None,
        systematic: bool = False,
    ) -> None:
        length, positions, columns = rate_matching.length, np.sort(information), crc.columns(len(information))
        if systematic:
            check_systematic(length, positions)
            columns = systematic_columns(columns, positions, length)
        self.crc, self.rate_matching = crc, rate_matching
        self.sources, self.shortened = rate_matching.sources, rate_matching.shortened
        self.payload_bits, self.coded_bits = len(positions) - crc.bits, len(self.sources)
        code = PolarCode(
            length=length,
            information=positions,
            payload_positions=positions[: self.payload_bits],
            check_bits=crc.bits,
            check_columns=columns,
            check_target=crc.offset(crc_init, self.payload_bits),
            precoder=precoder,
            systematic=systematic,
        )
        self.code = replace(code, check_columns=code.columns_on_u(columns))

    def blocks(self, payloads: np.ndarray) -> np.ndarray:
        placed = self.code.place(self.crc.append(payloads, self.code.check_target))[:, None]
        return systematic_bits(placed, self.code.is_information) if self.code.systematic else placed

    def encode(self, payloads: np.ndarray) -> np.ndarray:
        return self.rate_matching.match(polar_transform(self.blocks(payloads)[:, 0]))

    def recover(self, llrs: np.ndarray, limit: float, shift: int = 0) -> np.ndarray:
        if self.rate_matching.is_permutation and not shift:
            return self.rate_matching.reorder(llrs)[:, None]
        return self.rate_matching.recover(llrs, limit, shift)[:, None]

    def named_rnti(self, bits: np.ndarray) -> np.ndarray:
        return np.zeros(bits.shape[:-1], np.uint16)

    def assemble(self, payloads: np.ndarray) -> np.ndarray:
        return payloads[:, 0]
