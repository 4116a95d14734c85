"""How a frame maps to code blocks: the interface, and the plain case of one block with a CRC."""

from typing import Protocol

import numpy as np

from dlscl.codes.crc import Crc
from dlscl.codes.polar import PolarCode, polar_transform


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
    """The payload, then its CRC, on the given positions in ascending order."""

    segments = 1
    padding = shortened = np.zeros(0, np.int64)
    has_rnti = False

    def __init__(self, length: int, information: np.ndarray, crc: Crc) -> None:
        positions = np.sort(information)
        self.crc = crc
        self.payload_bits = len(positions) - crc.bits
        self.coded_bits = length
        self.code = PolarCode(length, positions, positions[: self.payload_bits], crc.bits, crc.columns(len(positions)))

    def blocks(self, payloads: np.ndarray) -> np.ndarray:
        return self.code.place(self.crc.append(payloads))[:, None]

    def encode(self, payloads: np.ndarray) -> np.ndarray:
        return polar_transform(self.blocks(payloads)[:, 0])

    def recover(self, llrs: np.ndarray, limit: float, shift: int = 0) -> np.ndarray:
        return llrs[:, None]

    def named_rnti(self, bits: np.ndarray) -> np.ndarray:
        return np.zeros(bits.shape[:-1], np.uint16)

    def assemble(self, payloads: np.ndarray) -> np.ndarray:
        return payloads[:, 0]
