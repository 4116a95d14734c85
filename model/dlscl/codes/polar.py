"""The polar transform, and a code as a decoder sees it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

PARITY_PERIOD = 5  # the length of the cyclic register of TS 38.212 clause 5.3.1.2


def polar_transform(bits: np.ndarray) -> np.ndarray:
    """x = u·G over the last axis, with no bit reversal. It is its own inverse."""
    result = np.array(bits, np.uint8, order="C")
    length = result.shape[-1]
    half = 1
    while half < length:
        pairs = result.reshape(-1, 2, half)
        pairs[:, 0] ^= pairs[:, 1]
        half *= 2
    return result


def bit_reversal(length: int) -> np.ndarray:
    """Each index below `length` with its bits in reverse order. It is its own inverse."""
    return np.arange(length).reshape([2] * (length.bit_length() - 1)).T.ravel()


@dataclass(frozen=True, eq=False)
class PolarCode:
    """One code block. Every position is an index into the N bits u.

    The CRC is a linear check, which also covers interleaved, preset and masked CRCs: a block passes if the XOR of
    `check_columns` over its set information bits equals `check_target`. That holds for a `systematic` code too,
    but there the payload is read from the codeword.
    """

    length: int
    information: np.ndarray  # [K] ascending positions of payload and CRC bits
    payload_positions: np.ndarray  # where each payload bit of the block sits, in payload order
    check_bits: int
    check_columns: np.ndarray  # [K] uint32
    check_target: int = 0
    parity: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))  # positions of 5G parity-check bits
    systematic: bool = False  # `payload_positions` are those of x = u·G

    @cached_property
    def is_information(self) -> np.ndarray:
        return np.isin(np.arange(self.length), self.information)

    @cached_property
    def is_parity(self) -> np.ndarray:
        return np.isin(np.arange(self.length), self.parity)

    def passes(self, bits: np.ndarray) -> np.ndarray:
        """Whether u `[..., N]` passes the CRC."""
        return np.bitwise_xor.reduce(bits[..., self.information] * self.check_columns, axis=-1) == self.check_target

    def payload(self, bits: np.ndarray) -> np.ndarray:
        """The block's payload `[..., bits]` in u `[..., N]`."""
        return (polar_transform(bits) if self.systematic else bits).take(self.payload_positions, axis=-1)

    def parity_bit(self, bits: np.ndarray, position: int) -> np.ndarray:
        """The parity-check bit at `position`, from the bits of u `[..., N]` before it."""
        earlier = self.information[self.information < position]
        return np.bitwise_xor.reduce(bits[..., earlier[(position - earlier) % PARITY_PERIOD == 0]], axis=-1)

    def place(self, blocks: np.ndarray) -> np.ndarray:
        """u `[..., N]` for information bits `[..., K]`."""
        bits = np.zeros((*blocks.shape[:-1], self.length), np.uint8)
        bits[..., self.information] = blocks
        for position in self.parity:
            bits[..., position] = self.parity_bit(bits, position)
        return bits
