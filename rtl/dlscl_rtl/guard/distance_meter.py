"""The distance between a codeword and the channel."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.guard.formats import GuardFormats
from dlscl_rtl.logic.storage import delay_line

FIRST_GROUP, MIDDLE_GROUP, LAST_GROUP = 4, 8, 4  # the values that one sum of each cycle takes


class DistanceMeter(wiring.Component):
    """Computes `dlscl.decoding.guard.distance`: the sum of the weights at which a codeword goes against the channel.

    It takes a word in every cycle, and codewords may follow each other with no pause. A zero adds nothing, whatever
    its sign, and every codeword agrees with a shortened position, so no lane needs a mask. The distance is there
    `latency` cycles after the last word: 2 for up to 16 lanes, and 3 for up to 128.

    Ports:
        valid: A word is present.
        first, last: The word starts its codeword, or ends it. It may do both.
        signs, magnitudes: The channel's LLRs. A sign is 1 for a negative one. A lane past the block's end must
            have no magnitude, or agree.
        bits: The codeword's bits.
        done: High for one cycle for each codeword.
        distance: D, while `done` is high.
    """

    def __init__(self, formats: GuardFormats, *, lanes: int) -> None:
        self._saturated_weight, self._groups = formats.weights[-1], [FIRST_GROUP]
        remaining = -(-lanes // FIRST_GROUP)
        while remaining > LAST_GROUP:
            self._groups.append(MIDDLE_GROUP)
            remaining = -(-remaining // MIDDLE_GROUP)
        self.latency = len(self._groups) + 1
        super().__init__(
            {
                "valid": In(1),
                "first": In(1),
                "last": In(1),
                "signs": In(lanes),
                "magnitudes": In(data.ArrayLayout(formats.magnitude_bits, lanes)),
                "bits": In(lanes),
                "done": Out(1),
                "distance": Out(formats.distance),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        values: list[Value] = []
        for lane, magnitude in enumerate(self.magnitudes):
            # A bit stays if no bit is set three or more places above it.
            rounded = Cat(bit & ~magnitude[place + 3 :].any() for place, bit in enumerate(magnitude))
            weight = Mux(magnitude.all(), self._saturated_weight, rounded)
            values.append(weight & (self.signs[lane] ^ self.bits[lane]).replicate(len(weight)))

        for cycle, size in enumerate(self._groups):
            groups = [values[at : at + size] for at in range(0, len(values), size)]
            width = len(values[0]) + (size - 1).bit_length()
            values = [Signal(width, name=f"sum_{cycle}_{index}") for index in range(len(groups))]
            m.d.sync += [value.eq(sum(group[1:], group[0])) for value, group in zip(values, groups, strict=True)]

        flags = Cat(self.valid, self.first, self.last)
        valid, first, last = delay_line(m, flags, "flags", len(self._groups), reset=True)[-1]
        m.d.sync += self.done.eq(valid & last)
        with m.If(valid):
            so_far = self.distance & ~first.replicate(len(self.distance))
            m.d.sync += self.distance.eq(sum(values, so_far))
        return m
