"""The polar transform, and a code as a decoder sees it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dlscl.codes.precoder import PARITY_PERIOD, Precoder, ShiftRegister

__all__ = ["PARITY_PERIOD", "PolarCode", "bit_reversal", "polar_transform"]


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
    `check_columns` over its set information bits equals `check_target`. Those are always bits of u, although
    the payload of a `systematic` code is read from the codeword, and that of a precoded code from v.
    """

    length: int
    information: np.ndarray  # [K] ascending positions of payload and CRC bits
    payload_positions: np.ndarray  # where each payload bit of the block sits, in payload order
    check_bits: int
    check_columns: np.ndarray  # [K] uint32
    check_target: int = 0
    precoder: Precoder | None = None  # u = v·T, and `payload_positions` are those of v
    systematic: bool = False  # `payload_positions` are those of x = u·G

    @cached_property
    def is_information(self) -> np.ndarray:
        return np.isin(np.arange(self.length), self.information)

    @cached_property
    def feeds(self) -> dict[int, np.ndarray]:
        """The precoder's reach from each information position that has one, in ascending order."""
        reaches = {int(at): self.precoder.reach(at) for at in self.information} if self.precoder else {}
        return {position: later for position, later in reaches.items() if len(later)}

    @cached_property
    def parity(self) -> np.ndarray:
        """The positions of 5G's parity-check bits: those that a recursive register sets."""
        precoder = self.precoder
        return np.flatnonzero(precoder.mask if isinstance(precoder, ShiftRegister) and precoder.recursive else [])

    @cached_property
    def is_parity(self) -> np.ndarray:
        return np.isin(np.arange(self.length), self.parity)

    def passes(self, bits: np.ndarray) -> np.ndarray:
        """Whether u `[..., N]` passes the CRC."""
        return np.bitwise_xor.reduce(bits[..., self.information] * self.check_columns, axis=-1) == self.check_target

    def payload(self, bits: np.ndarray) -> np.ndarray:
        """The block's payload `[..., bits]` in u `[..., N]`."""
        carrier = polar_transform(bits) if self.systematic else self.unprecode(bits)
        return carrier.take(self.payload_positions, axis=-1)

    def place(self, blocks: np.ndarray) -> np.ndarray:
        """u `[..., N]` for information bits `[..., K]`."""
        bits = np.zeros((*blocks.shape[:-1], self.length), np.uint8)
        bits[..., self.information] = blocks
        for position in reversed(self.feeds):  # the last first, so that each still holds its bit of v
            bits[..., self.feeds[position]] ^= bits[..., position, None]
        return bits

    def unprecode(self, bits: np.ndarray) -> np.ndarray:
        """v from u `[..., N]`."""
        bits = bits.copy() if self.feeds else bits
        for position, later in self.feeds.items():
            bits[..., later] ^= bits[..., position, None]
        return bits

    def columns_on_u(self, columns: np.ndarray) -> np.ndarray:
        """A linear check on the information bits of v, as the same check on those of u."""
        spread = np.zeros(self.length, columns.dtype)
        spread[self.information] = columns
        for position in reversed(self.feeds):
            spread[position] ^= np.bitwise_xor.reduce(spread[self.feeds[position]])
        return spread[self.information]
