"""Taking in the frames of a fixed code."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.utils import exact_log2

from dlscl_rtl.front_end.bit_reverser import BitReverser
from dlscl_rtl.logic.gates import named, pick, to_sign_magnitude
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec.framing import FRONT_END_LINES, Framing


class Intake(wiring.Component):
    __doc__ = f"""Loads each frame into the core, and offers its block in the cycle after its last beat.

    A frame ends at `last`, wherever that is, so a frame of the wrong length cannot shift the next. Beats are held
    off while a block waits, and for the extra cycles of a beat that is wider than a word.

    Ports:{FRONT_END_LINES}
    """

    def __init__(self, parameters: Framing, information_bits: int, *, bit_reversed: bool = False) -> None:
        self.parameters, self.information_bits, self.bit_reversed = parameters, information_bits, bit_reversed
        super().__init__(parameters.front_end(wiring.Signature({})))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, ports, lanes = self.parameters.core, self.parameters.ports, self.parameters.core.load_lanes
        beats = self.i
        if self.bit_reversed:
            reverser = m.submodules.bit_reverser = BitReverser(ports, p.length)
            wiring.connect(m, wiring.flipped(self.i), reverser.i)
            beats = reverser.o
        beat, load, block = beats.payload, self.load.payload, self.o.payload
        count = Signal(range(p.length // lanes))
        begun = Signal()
        overrun = Signal()
        heard = Signal()  # an LLR so far was not zero
        part = count[: exact_log2(ports.llrs_per_beat // lanes)]
        has_room = named(m, begun | ~self.o.valid & self.may_load, "has_room")
        taking = named(m, beats.valid & has_room, "taking")
        ending = named(m, taking & part.all() & beat.last, "ending")
        m.d.comb += beats.ready.eq(has_room & part.all())
        values = pick(m, part, [beat.data[i : i + lanes] for i in range(0, len(beat.data), lanes)], "values")

        held = delayed(m, values, "held")
        lane_values = (held.word_select(lane, ports.lane_bits) for lane in range(lanes))
        m.d.sync += self.load.valid.eq(taking & (~overrun | ending))
        m.d.comb += [
            load.llrs.eq(Cat(to_sign_magnitude(value, p.channel_bits) for value in lane_values)),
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
            block.options.limit.eq(p.retries),
            block.options.systematic.eq(1),
            block.last_beat.eq(self.parameters.most_beats - 1),
        ]
        return m
