"""Counting a block's weights while it loads."""

from amaranth import Assert, Cat, Module, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import Out

from dlscl_rtl.guard.formats import GuardFormats
from dlscl_rtl.logic.gates import population

GROUP = 16  # lanes whose hits are counted in one cycle


class Histogram(wiring.Component):
    """Counts how many of a block's LLRs have each weight.

    A word takes three steps: each lane finds its bin, each bin counts its lanes, and the bins add those counts up.
    The finished histogram is offered `LATENCY` cycles after the last word, and the bins are cleared as it is taken.

    Ports:
        ready: A block may start, or go on. It falls after a block's last word, until its histogram is taken.
        valid: A word is present. It must be low while `ready` is.
        magnitudes: The word's |LLR|.
        counted: A bit for each lane, low for a shortened position and for a lane past the block's end.
        last: The word ends its block.
        information_bits, tag: The block's K, and any value. Both are read with the last word.
        result: The histogram and the tag.
    """

    LATENCY = 3

    def __init__(self, formats: GuardFormats, *, lanes: int, tag: ShapeLike) -> None:
        self._formats = formats
        super().__init__(
            {
                **formats.loading_ports(lanes, tag),
                "result": Out(stream.Signature(data.StructLayout({"histogram": formats.histogram, "tag": tag}))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        histogram, taken = self.result.payload.histogram, self.result.valid & self.result.ready

        # A one moves through `ended` beside the last word.
        ended, closed = Signal(self.LATENCY - 1), Signal()
        m.d.comb += self.ready.eq(~closed)
        m.d.sync += Assert(~self.valid | self.ready, "LLRs came while the guard was not ready")
        m.d.sync += ended.eq(Cat(self.valid & self.last, ended))
        with m.If(self.valid & self.last):
            m.d.sync += [closed.eq(1), histogram.information_bits.eq(self.information_bits)]
            m.d.sync += self.result.payload.tag.eq(self.tag)
        with m.If(ended[-1]):
            m.d.sync += self.result.valid.eq(1)
        with m.If(taken):
            m.d.sync += [closed.eq(0), self.result.valid.eq(0)]

        def count(name: str, total: Value, matches: Value) -> None:
            hits = Signal(len(matches), name=f"hits_{name}")
            m.d.sync += hits.eq(matches & self.counted & self.valid.replicate(len(matches)))
            parts = []
            for start in range(0, len(hits), GROUP):
                group = hits[start : start + GROUP]
                parts.append(Signal(range(len(group) + 1), name=f"count_{name}_{start}"))
                m.d.sync += parts[-1].eq(population(m, group))
            m.d.sync += total.eq(total + sum(parts[1:], parts[0]))
            with m.If(taken):
                m.d.sync += total.eq(0)

        saturated = Cat(magnitude.all() for magnitude in self.magnitudes)
        for index, weight in enumerate(self._formats.weights[:-1]):
            dropped = max(weight.bit_length() - 3, 0)  # the bits that a weight rounds away
            matches = Cat(magnitude[dropped:] == weight >> dropped for magnitude in self.magnitudes)
            is_highest = weight == self._formats.weights[-2]
            count(str(weight), histogram.bins[index], matches & ~saturated if is_highest else matches)
        count("saturated", histogram.bins[-1], saturated)
        count("heard", histogram.heard, Cat(magnitude.any() for magnitude in self.magnitudes))
        return m
