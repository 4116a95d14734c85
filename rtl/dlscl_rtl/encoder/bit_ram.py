"""A string of bits that is written in bytes and read from any bit."""

from amaranth import Cat, Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.encoder.ports import BYTE
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delay_line, delayed, synchronous_ram


def byte_write(address_bits: int) -> data.StructLayout:
    """`address_bits` are those of a bit in a bank."""
    return data.StructLayout({"bank": 1, "number": address_bits - 3, "bits": BYTE})


def bits_read(address_bits: int) -> wiring.Signature:
    """The eight bits that end with bit `last`, `BitRam.DELAY` cycles later. Seen from the reader."""
    return wiring.Signature({"bank": Out(1), "last": Out(address_bits), "bits": In(BYTE)})


class BitRam(wiring.Component):
    """Keeps each byte beside the one that was written before it, so that one row holds any eight bits that end in it.

    Ports:
        i: The bytes of a string, in order. What lies before its first is undefined.
        reader: Reads eight bits, the earliest lowest.
    """

    DELAY = 3

    def __init__(self, address_bits: int) -> None:
        super().__init__({"i": In(pulses(byte_write(address_bits))), "reader": In(bits_read(address_bits))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        written, reader = self.i.payload, self.reader
        ram = m.submodules.ram = synchronous_ram(2 * BYTE - 1, 2 << len(written.number))
        write_port, read_port = ram.write_port(), ram.read_port()
        before = delayed(m, written.bits[1:], "before", enable=self.i.valid, reset=True)
        m.d.comb += [
            write_port.en.eq(self.i.valid),
            write_port.addr.eq(Cat(written.number, written.bank)),
            write_port.data.eq(Cat(before, written.bits)),
            read_port.addr.eq(Cat(reader.last[3:], reader.bank)),
        ]
        offset = delay_line(m, reader.last[:3], "offset", 2)[-1]
        m.d.sync += reader.bits.eq(delayed(m, read_port.data, "row").bit_select(offset, BYTE))
        return m
