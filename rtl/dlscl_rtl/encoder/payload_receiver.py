"""Taking in a payload whose length its control word decides."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.encoder.bit_ram import byte_write
from dlscl_rtl.encoder.ports import BYTE, EncoderPorts
from dlscl_rtl.logic.gates import named, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed


class PayloadReceiver(wiring.Component):
    """Passes one frame's payload on, a byte a cycle, and checks its length.

    Ports:
        i: Beats. They are held off from a frame's last until `release`.
        busy: From the cycle after a frame's first beat is offered until `release`.
        control, tag: The first beat's, while `busy`.
        payload_bits: The A of the code that `control` names.
        complete: From `DELAY` cycles after the frame's last beat until `release`.
        length_error: The frame has not as many beats as A asks for. It is right once the frame is `complete` and
            `payload_bits` has stood for two cycles.
        release: Makes room for the next frame.
        o: The bytes, for bank 0. The first comes as `busy` rises.
    """

    DELAY = 3

    def __init__(self, ports: EncoderPorts, address_bits: int) -> None:
        self.ports = ports
        super().__init__(
            {
                "i": In(stream.Signature(ports.payload_beat)),
                "busy": Out(1),
                "control": Out(ports.control_bits),
                "tag": Out(ports.tag_bits),
                "payload_bits": In(address_bits),
                "complete": Out(1),
                "length_error": Out(1),
                "release": In(1),
                "o": Out(pulses(byte_write(address_bits))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, width = self.i.payload, self.ports.payload_per_beat
        count = Signal(len(self.o.payload.number) + 1)  # of bytes; the top bit stays, so that it never wraps round
        part = count[: exact_log2(width // BYTE)]
        closed = Signal()
        taking = named(m, self.i.valid & ~closed, "taking")
        m.d.comb += self.i.ready.eq(~closed & part.all())
        with m.If(~self.busy):
            m.d.sync += [self.control.eq(beat.user), self.tag.eq(beat.id), self.busy.eq(self.i.valid)]
        with m.If(taking):
            m.d.sync += [count.eq((count + 1) | count[-1] << len(count) - 1), closed.eq(beat.last & part.all())]

        byte = pick(m, part, [beat.data[at : at + BYTE] for at in range(0, width, BYTE)], "part")
        m.d.sync += [self.o.valid.eq(taking), self.o.payload.number.eq(count), self.o.payload.bits.eq(byte)]
        beats = delayed(m, (self.payload_bits + width - 1)[exact_log2(width) :], "beats")
        m.d.sync += self.length_error.eq(count[len(part) :] != beats)
        m.d.sync += self.complete.eq(closed & delayed(m, closed, "was_closed", reset=True))
        with m.If(self.release):
            m.d.sync += [self.busy.eq(0), closed.eq(0), self.complete.eq(0), count.eq(0)]
        return m
