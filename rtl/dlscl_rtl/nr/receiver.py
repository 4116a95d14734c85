"""Taking in a 5G frame as it was sent."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl.codes.nr.sizes import MAX_BLOCK_CODED
from dlscl_rtl.logic.gates import below, named, pick
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.nr.sizer import has_two_segments
from dlscl_rtl.ports.axi import PortParameters
from dlscl_rtl.spec.nr import CONTROL

CAPACITY = 2 * MAX_BLOCK_CODED
READ_LANES = 2


def raw_signature(bits: int) -> wiring.Signature:
    """Reads two received LLRs, a cycle after their addresses. Seen from the reader."""
    addresses = data.ArrayLayout(range(CAPACITY), READ_LANES)
    return wiring.Signature({"addresses": Out(addresses), "llrs": In(data.ArrayLayout(signed(bits), READ_LANES))})


class Receiver(wiring.Component):
    """Stores one frame's LLRs in the order of their arrival.

    Ports:
        i: Beats. They are held off from a frame's last until `release`.
        busy: From the cycle after a frame's first beat until `release`.
        control, tag: The first beat's, while `busy`.
        complete: The frame is in, and the two flags are right. It follows the last beat by `DELAY` cycles.
        erased: A segment's LLRs are all zero.
        length_error: The frame has not as many beats as its control word asks for.
        release: Makes room for the next frame.
        raw: Reads the stored LLRs.
    """

    DELAY = 3

    def __init__(self, ports: PortParameters, channel_bits: int) -> None:
        self.ports, self.bits = ports, channel_bits
        super().__init__(
            {
                "i": In(stream.Signature(ports.llr_beat)),
                "busy": Out(1),
                "control": Out(CONTROL),
                "tag": Out(ports.tag_bits),
                "complete": Out(1),
                "erased": Out(1),
                "length_error": Out(1),
                "release": In(1),
                "raw": In(raw_signature(channel_bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, lanes = self.i.payload, self.ports.llrs_per_beat
        within = exact_log2(lanes)
        closed = Signal()
        taking = named(m, self.i.valid & ~closed, "taking")
        m.d.comb += self.i.ready.eq(~closed)
        with m.If(~self.busy):
            m.d.sync += [self.control.eq(beat.user), self.tag.eq(beat.id), self.busy.eq(self.i.valid)]
        with m.If(taking & beat.last):
            m.d.sync += closed.eq(1)

        valid, held = delayed(m, taking, "valid", reset=True), delayed(m, beat.data, "held")
        count = Signal(len(self.control.coded) - within + 1)  # stops at its top bit, so that it never wraps round
        with m.If(valid & ~count[-1]):
            m.d.sync += count.eq(count + 1)
        word = data.ArrayLayout(signed(self.bits), lanes)
        ram = m.submodules.ram = memory.Memory(shape=word, depth=CAPACITY // lanes, init=[])
        port = ram.write_port()
        m.d.comb += [port.addr.eq(count), port.en.eq(valid & (count < CAPACITY // lanes))]
        m.d.comb += port.data.eq(Cat(self._clamp(llr) for llr in held))
        for lane, (address, llr) in enumerate(zip(self.raw.addresses, self.raw.llrs, strict=True)):
            port = ram.read_port()
            m.d.comb += port.addr.eq(address[within:])
            m.d.comb += llr.eq(pick(m, delayed(m, address[:within], f"offset_{lane}"), list(port.data), f"llr_{lane}"))

        # Each segment must hold an LLR that is not zero. With one segment, both halves count for it.
        coded, two = self.control.coded, delayed(m, has_two_segments(self.control), "two_segments")
        heard = Signal(2)
        nonzero = delayed(m, Mux(valid, Cat(llr.any() for llr in held), 0), "nonzero", reset=True)
        first, even, used = (
            delayed(
                m, Mux(count == end[within:], below(end[:within], lanes), (count < end[within:]).replicate(lanes)), name
            )
            for end, name in ((coded[1:], "first_half"), (Cat(0, coded[1:]), "both_halves"), (coded, "in_frame"))
        )
        second = Mux(two, even, used) & ~first
        m.d.sync += heard.eq(heard | Cat((nonzero & first).any(), (nonzero & second).any()))
        m.d.comb += self.erased.eq(Mux(two, ~heard.all(), ~heard.any()))
        m.d.sync += self.length_error.eq(count != (coded + lanes - 1)[within:])
        m.d.sync += self.complete.eq(closed & ~valid)
        with m.If(self.release):
            m.d.sync += [self.busy.eq(0), closed.eq(0), self.complete.eq(0), count.eq(0), heard.eq(0)]
        return m

    def _clamp(self, lane: Value) -> Value:
        limit, value = (1 << self.bits - 1) - 1, lane.as_signed()
        return Mux(value > limit, limit, Mux(value < -limit, -limit, value))[: self.bits]
