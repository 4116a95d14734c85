"""How a frame maps to code blocks: the interface, and the plain case of one block with a CRC."""

from typing import Protocol

import numpy as np

from dlscl.codes.crc import Crc
from dlscl.codes.polar import PolarCode, bit_reversal, polar_transform
from dlscl.codes.systematic import check_systematic, systematic_bits, systematic_columns


class Scheme(Protocol):
    """A frame of A payload bits, sent as E coded bits, in C blocks of the same code."""

    code: PolarCode
    payload_bits: int
    coded_bits: int
    segments: int
    padding: np.ndarray  # the positions in the first block's u of padding and filler bits, which are sent as zeros
    shortened: np.ndarray  # the positions of a block's codeword that are known to be zero, and are not sent
    has_rnti: bool  # whether the CRC is masked with a user's number

    def blocks(self, payloads: np.ndarray) -> np.ndarray:
        """Payloads `[frames, A]` to u `[frames, C, N]`."""

    def encode(self, payloads: np.ndarray) -> np.ndarray:
        """Payloads `[frames, A]` to codewords `[frames, E]`."""

    def recover(self, llrs: np.ndarray, limit: float, shift: int = 0) -> np.ndarray:
        """Input LLRs `[frames, E]` to block LLRs `[frames, C, N]` of the same type, within ±`limit`.

        The input has `shift` more fraction bits than the blocks, which only a 5G code allows.
        """

    def named_rnti(self, bits: np.ndarray) -> np.ndarray:
        """The RNTI (uint16) that the CRC of u `[..., N]` names. It means something only if `has_rnti`."""

    def assemble(self, payloads: np.ndarray) -> np.ndarray:
        """The bits at each block's `payload_positions`, `[frames, C, bits]`, to payloads `[frames, A]`."""


class PlainScheme:
    """The payload, then its CRC, on the given positions in ascending order.

    They are positions of u, or if it is `systematic` of the codeword. `sources` `[N]` is the codeword position of each
    bit sent: in order, or `bit_reversed`.
    """

    segments = 1
    padding = shortened = np.zeros(0, np.int64)
    has_rnti = False

    def __init__(
        self, length: int, information: np.ndarray, crc: Crc, *, systematic: bool = False, bit_reversed: bool = False
    ) -> None:
        positions, columns = np.sort(information), crc.columns(len(information))
        if systematic:
            check_systematic(length, positions)
            columns = systematic_columns(columns, positions, length)
        self.crc = crc
        self.payload_bits = len(positions) - crc.bits
        self.coded_bits = length
        self.code = PolarCode(
            length, positions, positions[: self.payload_bits], crc.bits, columns, systematic=systematic
        )
        self.bit_reversed = bit_reversed
        self.sources = bit_reversal(length) if bit_reversed else np.arange(length)

    def blocks(self, payloads: np.ndarray) -> np.ndarray:
        placed = self.code.place(self.crc.append(payloads))[:, None]
        return systematic_bits(placed, self.code.is_information) if self.code.systematic else placed

    def encode(self, payloads: np.ndarray) -> np.ndarray:
        return self._reordered(polar_transform(self.blocks(payloads)[:, 0]))

    def recover(self, llrs: np.ndarray, limit: float, shift: int = 0) -> np.ndarray:
        return self._reordered(llrs)[:, None]

    def named_rnti(self, bits: np.ndarray) -> np.ndarray:
        return np.zeros(bits.shape[:-1], np.uint16)

    def assemble(self, payloads: np.ndarray) -> np.ndarray:
        return payloads[:, 0]

    def _reordered(self, frames: np.ndarray) -> np.ndarray:
        """From the codeword's order to that of the bits sent, or back."""
        return frames.take(self.sources, axis=1) if self.bit_reversed else frames
