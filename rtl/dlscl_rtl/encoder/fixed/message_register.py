"""A fixed code's payload and CRC."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.crc import Crc
from dlscl_rtl.encoder.crc_step import advance_crc
from dlscl_rtl.encoder.ports import EncoderPorts
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delayed


def message(ports: EncoderPorts, bits: int) -> data.StructLayout:
    return data.StructLayout({"bits": bits, "tag": ports.tag_bits, "length_error": 1})


class MessageRegister(wiring.Component):
    """Shifts a payload in, and appends its CRC as `Crc.append` does.

    A frame ends at `last`, wherever that is, so a frame of the wrong length cannot shift the next.

    Ports:
        i: Beats. They are held off from a frame's last until its message is taken.
        o: The payload, then the CRC, `DELAY` cycles after the last beat.
    """

    DELAY = 2

    def __init__(self, ports: EncoderPorts, payload_bits: int, crc: Crc, *, crc_init: int = 0) -> None:
        self.ports, self.payload_bits, self.crc, self.crc_init = ports, payload_bits, crc, crc_init
        super().__init__(
            {
                "i": In(stream.Signature(ports.payload_beat)),
                "o": Out(stream.Signature(message(ports, payload_bits + crc.bits))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width, made = self.ports.payload_per_beat, self.o.payload
        beats = -(-self.payload_bits // width)
        closed = Signal()
        m.d.comb += self.i.ready.eq(~closed)
        taking = named(m, self.i.valid & ~closed, "taking")
        arrived, beat = delayed(m, taking, "arrived", reset=True), delayed(m, self.i.payload, "beat")
        with m.If(taking & self.i.payload.last):
            m.d.sync += closed.eq(1)

        payload = Signal(beats * width, reset_less=True)
        remainder = Signal(self.crc.bits, init=self.crc_init)
        count = Signal(range(beats + 1))  # stops at its top, so that it never wraps round
        spare_bits = beats * width - self.payload_bits
        m.d.comb += made.bits.eq(Cat(payload[: self.payload_bits], remainder[::-1]))
        with m.If(arrived):
            advanced = Mux(
                beat.last,
                advance_crc(self.crc, remainder, beat.data[: width - spare_bits]),
                advance_crc(self.crc, remainder, beat.data),
            )
            m.d.sync += [payload.eq(Cat(payload[width:], beat.data)), remainder.eq(advanced)]
            m.d.sync += [count.eq(count + (count != beats)), made.length_error.eq(count != beats - 1)]
            m.d.sync += self.o.valid.eq(beat.last)
            with m.If(count == 0):
                m.d.sync += made.tag.eq(beat.id)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.o.valid.eq(0), closed.eq(0), count.eq(0), remainder.eq(self.crc_init)]
        return m
