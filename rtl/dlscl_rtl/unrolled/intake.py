"""Taking in frames that are one beat each."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.polar import bit_reversal
from dlscl_rtl.logic.gates import named, to_sign_magnitude
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delay_line, delayed
from dlscl_rtl.unrolled.delay import valid_later
from dlscl_rtl.unrolled.parameters import UnrolledParameters
from dlscl_rtl.unrolled.slicing import sliced

HEARD_AT_ONCE = 64  # bits that are tested for zero within a cycle


class WideIntake(wiring.Component):
    """Takes a beat at most once in each interval, and gives out its LLRs as slices in sign and magnitude.

    A frame ends at `last`. If that is not its first beat, it is marked as of the wrong length.

    Ports:
        i: Beats.
        is_open: A beat may be taken in the next cycle.
        o: A frame, two cycles after its last beat.
        llrs: Its slices, the first beside `o`.
        phase: Counts the cycles of an interval, and is 0 beside `o`.
    """

    LATENCY = 2

    def __init__(self, parameters: UnrolledParameters) -> None:
        self.parameters, p = parameters, parameters
        super().__init__(
            {
                "i": In(stream.Signature(p.ports.llr_beat)),
                "is_open": In(1),
                "o": Out(pulses(p.frame)),
                "llrs": Out(p.channel_slice),
                "phase": Out(range(p.interval)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, beat, frame, width = self.parameters, self.i.payload, self.o.payload, self.parameters.ports.lane_bits
        m.d.sync += self.phase.eq(self.phase + 1)
        is_next = named(m, self.phase == (-self.LATENCY - 1) % p.interval, "is_next")
        m.d.sync += self.i.ready.eq(self.is_open & is_next)

        in_order = (
            Cat(beat.data[lane] for lane in bit_reversal(p.code.length).tolist()) if p.bit_reversed else beat.data
        )
        held = sliced(m, in_order, "held", p.interval, delayed(m, is_next, "is_due"), width)
        lanes = [held[0].word_select(lane, width) for lane in range(p.channel_slice.length)]
        m.d.comb += self.llrs.eq(
            delayed(m, Cat(to_sign_magnitude(lane, p.channel_bits) for lane in lanes), "converted")
        )

        taken, whole = named(m, self.i.valid & self.i.ready, "taken"), Cat(held)
        begun = Signal()
        m.d.sync += begun.eq(Mux(taken, ~beat.last, begun))
        heard = Cat(whole[at : at + HEARD_AT_ONCE].any() for at in range(0, len(whole), HEARD_AT_ONCE))
        m.d.comb += [
            self.o.valid.eq(valid_later(m, taken & beat.last, "ended", self.LATENCY)),
            frame.tag.eq(delay_line(m, beat.id, "tag", self.LATENCY)[-1]),
            frame.length_error.eq(delay_line(m, begun, "is_long", self.LATENCY)[-1]),
            frame.erased.eq(~delayed(m, heard, "heard").any()),
        ]
        return m
