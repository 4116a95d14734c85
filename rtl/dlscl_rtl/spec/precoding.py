"""A precoder's shift register, unrolled over a whole node or word.

All of it is linear over GF(2). So the register is run here on sums of input bits in place of bits, and each result
becomes one XOR gate. A sum is a mask over the inputs, of which the register's own bits come first.
"""

from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import NamedTuple

from amaranth import Cat, Value

from dlscl.codes.precoder import ShiftRegister

Sums = list[int]


class Feedback(NamedTuple):
    """What hardware needs of a `ShiftRegister`. A `recursive` one sets only parity-check bits, and another all bits."""

    taps: int
    recursive: bool

    @classmethod
    def of(cls, register: ShiftRegister) -> "Feedback":
        return cls(register.taps, register.recursive)

    @property
    def width(self) -> int:
        return self.taps.bit_length()

    def inputs(self, count: int) -> Sums:
        """The first `count` inputs behind the register's bits."""
        return [1 << self.width + index for index in range(count)]

    def run(self, bits: Sequence[int | None]) -> tuple[Sums, Sums, Sums]:
        """Runs over these bits of u, where None is a dynamic frozen bit. Returns the register, all of u, and v."""
        register, u, v = [1 << index for index in range(self.width)], [], []
        for bit in bits:
            tapped = reduce(xor, (each for index, each in enumerate(register) if self.taps >> index & 1))
            u.append(tapped if bit is None else bit)
            v.append(u[-1] ^ tapped)
            register = [v[-1], *register[:-1]]
        return register, u, v


def transformed(sums: Sums) -> Sums:
    """`polar_transform`."""
    return [reduce(xor, (each for i, each in enumerate(sums) if i & j == j)) for j in range(len(sums))]


def gates(sums: Sums, inputs: Value) -> Value:
    return Cat(Cat(bit for index, bit in enumerate(inputs) if each >> index & 1).xor() for each in sums)
