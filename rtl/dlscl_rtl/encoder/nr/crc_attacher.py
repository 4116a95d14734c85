"""From a 5G payload to the messages of its blocks."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.crc import Crc
from dlscl.codes.nr.scheme import DCI_PRESET_ONES
from dlscl.codes.nr.sizes import DCI_PADDED
from dlscl_rtl.encoder.bit_ram import BitRam
from dlscl_rtl.encoder.crc_step import advance_crc
from dlscl_rtl.encoder.nr.jobs import BITS_READ, BYTE_WRITE, MESSAGE_ADDRESS_BITS
from dlscl_rtl.encoder.ports import BYTE
from dlscl_rtl.logic.gates import below, named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delay_line, delayed
from dlscl_rtl.spec.nr import CONTROL, DCI, SIZES, STAGES

CRC_BYTES = 3  # of the longest CRC, and of the ones before a DCI
CRC6, CRC11, CRC24 = (Crc.parse(name) for name in ("crc6", "crc11", "crc24c"))


class CrcAttacher(wiring.Component):
    """Copies one segment of the payload with its filler or padding, and appends the CRC, as `NrScheme.blocks` does.

    It works on whole bytes, whatever the size, by starting early enough that the message ends with a byte. Zeros in
    front change no CRC. The ones that stand in front of a DCI go through the CRC in the same way, and are not copied.

    Ports:
        start: Begins a segment.
        control, sizes, second: The frame's, and which segment it is. They must be steady from two cycles before.
        payload: Reads the payload.
        o: The bytes of the message and then of its CRC, for bank 0.
        first_bit: Where the message starts in its first byte.
        done: Comes with the last byte.
    """

    start: In(1)
    control: In(CONTROL)
    sizes: In(SIZES)
    second: In(1)
    payload: Out(BITS_READ)
    o: Out(pulses(BYTE_WRITE))
    first_bit: Out(range(BYTE))
    done: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        assert CRC_BYTES * BYTE == DCI_PRESET_ONES
        control, sizes = self.control, self.sizes
        is_short = delayed(m, sizes.payload_bits < DCI_PADDED, "is_short")
        bits = named(m, Mux(is_short, DCI_PADDED, sizes.payload_bits), "message_bits")
        filler = sizes.two_segments & control.payload[0]
        m.d.sync += self.first_bit.eq(-bits)

        # A one runs through `ahead` while the bytes in front of the message go by, and through `behind` for the CRC's.
        ahead = Signal(CRC_BYTES)
        copying = Signal()
        behind = Signal(CRC_BYTES)
        bytes_left = Signal(STAGES - 3)
        begin = delayed(m, (Mux(self.second, sizes.payload_bits, 0) - filler)[:MESSAGE_ADDRESS_BITS], "begin")
        ending = named(m, copying & (bytes_left == 0), "ending")
        m.d.sync += [ahead.eq(Cat(self.start, ahead)), behind.eq(Cat(ending, behind))]
        m.d.sync += [copying.eq(ahead[-1] | copying & ~ending), bytes_left.eq(bytes_left - 1)]
        m.d.sync += self.payload.last.eq(self.payload.last + BYTE)
        with m.If(ahead[-1]):
            m.d.sync += [bytes_left.eq((bits - 1)[3:]), self.payload.last.eq(begin + (~self.first_bit)[:3])]

        # The same, once a byte has been read.
        late = Cat(ahead, copying, behind)
        late = delay_line(m, late, "phases", BitRam.DELAY, reset=True)[-1]
        ahead, copying, behind = late[:CRC_BYTES], late[CRC_BYTES], late[CRC_BYTES + 1 :]
        is_first = delayed(m, ahead[-1], "is_first")
        outside = delayed(m, below(self.first_bit + (filler & ~self.second), BYTE), "outside")
        # A short DCI is two bytes, whose message starts at bit 4.
        in_payload = delayed(m, below(Mux(is_short, sizes.payload_bits[:4] + 4, 2 * BYTE), 2 * BYTE), "in_payload")
        ones = delayed(m, control.channel == DCI, "ones").replicate(BYTE)
        own = self.payload.bits & Mux(is_first, in_payload[:BYTE] & ~outside, in_payload[BYTE:])
        in_front = ones & Mux(ahead[0], ~outside, Mux(is_first, outside, ahead[1:].any().replicate(BYTE)))
        byte = delayed(m, (Mux(copying, own, 0) | in_front)[:BYTE], "byte")

        crc = self._crc(m, byte, feeding=delayed(m, ahead.any() | copying, "feeding", reset=True))
        copied, appended = delayed(m, copying, "copied", reset=True), delayed(m, behind, "appended", reset=True)
        written = self.o.payload
        m.d.sync += [self.o.valid.eq(copied | appended.any()), self.done.eq(appended[-1]), written.bits.eq(byte)]
        for number in range(CRC_BYTES):
            with m.If(appended[number]):
                m.d.sync += written.bits.eq(crc.word_select(number, BYTE))
        m.d.sync += written.number.eq(Mux(self.start, 0, written.number + self.o.valid))
        return m

    def _crc(self, m: Module, byte: Value, *, feeding: Value) -> Value:
        """The CRC of the bytes so far with any RNTI on it, the earliest bit lowest."""
        results = []
        for crc in (CRC6, CRC11, CRC24):
            remainder = Signal(crc.bits, name=f"remainder_{crc.bits}")
            with m.If(self.start):
                m.d.sync += remainder.eq(0)
            with m.Elif(feeding):
                m.d.sync += remainder.eq(advance_crc(crc, remainder, byte))
            results.append(remainder)
        control, sizes = self.control, self.sizes
        rnti = delayed(m, Mux((control.channel == DCI) & (control.sidelink == 0), control.rnti, 0), "rnti")
        uplink = Mux(sizes.has_parity, results[0][::-1], results[1][::-1])
        return named(m, Mux(sizes.uplink, uplink, (results[2] ^ rnti)[::-1]), "crc")
