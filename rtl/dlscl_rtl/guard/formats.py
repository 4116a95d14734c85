"""The widths and layouts that the guard's blocks share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from amaranth import Shape, signed
from amaranth.hdl import ShapeLike
from amaranth.lib import data
from amaranth.lib.wiring import In, Member, Out

from dlscl.decoding.arithmetic import FixedPoint
from dlscl.decoding.guard import ALLOWED_BITS, BIT, slope_rungs, weigh

CREDIT_BITS = 7  # a credit is below 8 bits, since a variance is below 3 for each of at most 4,096 LLRs
MEASURES = data.StructLayout({"margin": signed(16), "gap": 16})


@dataclass(frozen=True)
class GuardFormats:
    """For the channel LLRs of `numbers`, in blocks of up to `length`."""

    numbers: FixedPoint
    length: int

    @property
    def magnitude_bits(self) -> int:
        return self.numbers.channel_bits - 1

    @cached_property
    def weights(self) -> list[int]:
        """The weights that occur, but for zero, in ascending order. The last is that of a saturated LLR."""
        return [int(weight) for weight in np.unique(weigh(np.arange(1, 1 << self.magnitude_bits), self.numbers))]

    @property
    def slopes(self) -> range:
        return slope_rungs(self.numbers)

    @property
    def count(self) -> Shape:
        """A number of LLRs, or K."""
        return Shape.cast(range(self.length + 1))

    @property
    def distance(self) -> Shape:
        return Shape.cast(range(self.length * self.weights[-1] + 1))

    def loading_ports(self, lanes: int, tag: ShapeLike) -> dict[str, Member]:
        """The ports that take a block's magnitudes, `lanes` at a time."""
        return {
            "ready": Out(1),
            "valid": In(1),
            "magnitudes": In(data.ArrayLayout(self.magnitude_bits, lanes)),
            "counted": In(lanes),
            "last": In(1),
            "information_bits": In(self.count),
            "tag": In(tag),
        }

    @property
    def histogram(self) -> data.StructLayout:
        """`heard` counts the LLRs that are not zero."""
        bins = data.ArrayLayout(self.count, len(self.weights))
        return data.StructLayout({"bins": bins, "heard": self.count, "information_bits": self.count})

    @property
    def calibration(self) -> data.StructLayout:
        """`dlscl.decoding.guard.Calibration`."""
        reach = BIT * (self.length + ALLOWED_BITS) + 2**CREDIT_BITS
        return data.StructLayout(
            {
                "slope": self.slopes,
                "allowance": range(-reach, reach),
                "least_common": range(self.weights[-1]),
                "bonus": CREDIT_BITS,
            }
        )
