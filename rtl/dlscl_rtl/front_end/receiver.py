"""Taking in a rate-matched frame as it was sent."""

from amaranth import Assert, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.front_end.llr_queue import arrival
from dlscl_rtl.logic.gates import named, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.ports.axi import PortParameters

CODED_BITS = 16


class Receiver(wiring.Component):
    """Keeps a frame's control word, passes its LLRs on clamped to `bits`, and checks its length.

    A frame ends at `last`, wherever that is, so a frame of the wrong length cannot shift the next.

    Ports:
        i: Beats. One of more than `width` LLRs takes several cycles. A frame's first is held off while `busy`.
        busy: From the cycle after a frame begins until `release`.
        control, tag: The first beat's, until the next frame begins.
        coded: The E of the code that `control` names, at once.
        release: The next frame may begin once this one has ended.
        has_room: `o` may be valid in the next cycle.
        o: The LLRs, a cycle after their beat.
    """

    def __init__(self, ports: PortParameters, *, width: int, bits: int) -> None:
        self.ports, self.width, self.bits = ports, width, bits
        super().__init__(
            {
                "i": In(stream.Signature(ports.llr_beat)),
                "busy": Out(1),
                "control": Out(ports.control_bits),
                "coded": In(CODED_BITS),
                "tag": Out(ports.tag_bits),
                "release": In(1),
                "has_room": In(1),
                "o": Out(pulses(arrival(width, bits))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, per_beat, arrived = self.i.payload, self.ports.llrs_per_beat, self.o.payload
        begun = Signal()
        part = Signal(range(per_beat // self.width))
        is_open = named(m, self.has_room & (begun | ~self.busy), "is_open")
        taking = named(m, self.i.valid & is_open, "taking")
        ending = named(m, part.all() & beat.last, "ending")
        m.d.comb += self.i.ready.eq(is_open & part.all())
        with m.If(self.release):
            m.d.sync += self.busy.eq(0)
            m.d.sync += Assert(self.busy, "a frame was released that had not begun")
        with m.If(taking):
            m.d.sync += [begun.eq(~ending), part.eq(part + 1)]
            with m.If(~begun):
                m.d.sync += [self.control.eq(beat.user), self.tag.eq(beat.id), self.busy.eq(1)]

        parts = [beat.data[at : at + self.width] for at in range(0, per_beat, self.width)]
        held = delayed(m, pick(m, part, parts, "values"), "held")
        m.d.sync += self.o.valid.eq(taking)
        m.d.comb += arrived.last.eq(delayed(m, ending, "last"))
        for lane in range(self.width):
            m.d.comb += arrived.llrs[lane].eq(self._clamp(held.word_select(lane, self.ports.lane_bits)))

        last_beat = named(m, (self.coded - 1)[exact_log2(per_beat) : CODED_BITS], "last_beat")
        beats = Signal(len(last_beat) + 1)  # stops at its top bit, so that it never wraps round
        m.d.comb += arrived.length_error.eq(beats != last_beat)
        with m.If(self.o.valid & arrived.last):
            m.d.sync += beats.eq(0)
        with m.Elif(self.o.valid & ~part.any() & ~beats[-1]):
            m.d.sync += beats.eq(beats + 1)
        return m

    def _clamp(self, lane: Value) -> Value:
        """A two's-complement `lane` within ±(2^(`bits` - 1) - 1)."""
        low, high, sign = lane[: self.bits - 1], lane[self.bits - 1 :], lane[-1]
        too_negative = ~high.all() | ~low.any()
        return Cat(Mux(sign, Mux(too_negative, 1, low), Mux(high.any(), Const(-1, len(low)), low))[: len(low)], sign)
