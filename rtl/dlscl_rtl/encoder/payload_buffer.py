"""Taking in a 5G payload."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from amaranth.utils import exact_log2

from dlscl_rtl.encoder.bit_ram import BITS_READ, BitRam
from dlscl_rtl.encoder.jobs import BYTE
from dlscl_rtl.encoder.ports import EncoderPorts
from dlscl_rtl.logic.gates import named, pick
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec.nr import CONTROL


class PayloadBuffer(wiring.Component):
    """Stores one frame's payload, a byte a cycle.

    Ports:
        i: Beats. They are held off from a frame's last until `release`.
        busy: From the cycle after a frame's first beat is offered until `release`.
        control, tag: The first beat's, while `busy`.
        complete: The frame is in, and `length_error` is right.
        length_error: The frame has not as many beats as its control word asks for.
        release: Makes room for the next frame.
        reader: Reads the payload, from bank 0.
    """

    def __init__(self, ports: EncoderPorts) -> None:
        self.ports = ports
        super().__init__(
            {
                "i": In(stream.Signature(ports.payload_beat)),
                "busy": Out(1),
                "control": Out(CONTROL),
                "tag": Out(ports.tag_bits),
                "complete": Out(1),
                "length_error": Out(1),
                "release": In(1),
                "reader": In(BITS_READ),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, width = self.i.payload, self.ports.payload_per_beat
        ram = m.submodules.ram = BitRam()
        connect(m, flipped(self.reader), ram.reader)
        count = Signal(len(ram.i.payload.number) + 1)  # of bytes; the top bit stays, so that it never wraps round
        part = count[: exact_log2(width // BYTE)]
        closed = Signal()
        taking = named(m, self.i.valid & ~closed, "taking")
        m.d.comb += self.i.ready.eq(~closed & part.all())
        with m.If(~self.busy):
            m.d.sync += [self.control.eq(beat.user), self.tag.eq(beat.id), self.busy.eq(self.i.valid)]
        with m.If(taking):
            m.d.sync += [count.eq((count + 1) | count[-1] << len(count) - 1), closed.eq(beat.last & part.all())]

        byte = pick(m, part, [beat.data[at : at + BYTE] for at in range(0, width, BYTE)], "part")
        m.d.sync += [ram.i.valid.eq(taking), ram.i.payload.number.eq(count), ram.i.payload.bits.eq(byte)]
        beats = delayed(m, (self.control.payload + width - 1)[exact_log2(width) :], "beats")
        m.d.sync += self.length_error.eq(count[len(part) :] != beats)
        m.d.sync += self.complete.eq(closed & delayed(m, closed, "was_closed", reset=True))
        with m.If(self.release):
            m.d.sync += [self.busy.eq(0), closed.eq(0), self.complete.eq(0), count.eq(0)]
        return m
