"""Taking in the frames of a fixed code."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.logic.gates import named, pick, to_sign_magnitude
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.ports.blocks import OutputParameters
from dlscl_rtl.spec import layouts


def intake_lanes(parameters: OutputParameters) -> int:
    """The LLRs that are stored in a cycle: a beat, or a word if that is less."""
    return min(parameters.ports.llrs_per_beat, parameters.core.pes)


class Intake(wiring.Component):
    """Loads each frame into the core, and offers its block in the cycle after its last beat.

    A frame ends at `last`, wherever that is, so a frame of the wrong length cannot shift the next.

    Ports:
        i: Beats. They are held off while a block waits, and for the extra cycles of a beat that is wider than a word.
        may_load: From the core: a frame may begin.
        load: Its LLRs, a cycle after their beat.
        o: Blocks.
    """

    def __init__(self, parameters: OutputParameters, information_bits: int) -> None:
        self.parameters, self.information_bits = parameters, information_bits
        super().__init__(
            {
                "i": In(stream.Signature(parameters.ports.llr_beat)),
                "may_load": In(1),
                "load": Out(pulses(layouts.channel_write(parameters.core, intake_lanes(parameters)))),
                "o": Out(stream.Signature(parameters.block)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, ports, lanes = self.parameters.core, self.parameters.ports, intake_lanes(self.parameters)
        beat, load, block = self.i.payload, self.load.payload, self.o.payload
        count = Signal(range(p.length // lanes))
        begun = Signal()
        overrun = Signal()
        heard = Signal()  # an LLR so far was not zero
        part = count[: exact_log2(ports.llrs_per_beat // lanes)]
        has_room = named(m, begun | ~self.o.valid & self.may_load, "has_room")
        taking = named(m, self.i.valid & has_room, "taking")
        ending = named(m, taking & part.all() & beat.last, "ending")
        m.d.comb += self.i.ready.eq(has_room & part.all())
        values = pick(m, part, [beat.data[i : i + lanes] for i in range(0, len(beat.data), lanes)], "values")

        held = delayed(m, values, "held")
        lane_values = (held.word_select(lane, ports.lane_bits) for lane in range(lanes))
        m.d.sync += self.load.valid.eq(taking & (~overrun | ending))
        m.d.comb += [
            load.llrs.eq(Cat(to_sign_magnitude(m, v, p.channel_bits, f"llr_{i}") for i, v in enumerate(lane_values))),
            load.index.eq(delayed(m, count, "index")),
            load.last.eq(delayed(m, ending, "last")),
            load.counts.eq(-1),
            load.length.eq(p.length),
            load.information_bits.eq(self.information_bits),
        ]

        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(ending):
            m.d.sync += [count.eq(0), begun.eq(0), overrun.eq(0), heard.eq(0), self.o.valid.eq(1)]
        with m.Elif(taking):
            m.d.sync += [count.eq(count + 1), begun.eq(1), overrun.eq(overrun | count.all())]
            m.d.sync += heard.eq(heard | values.any())
        m.d.comb += [
            block.tag.eq(delayed(m, beat.id, "tag", enable=ending)),
            block.erased.eq(delayed(m, ~heard & ~values.any(), "erased", enable=ending)),
            block.length_error.eq(delayed(m, overrun | ~count.all(), "length_error", enable=ending)),
            block.limit.eq(p.retries),
            block.final.eq(1),
            block.span.last.eq(self.parameters.rows - 1),
        ]
        return m
