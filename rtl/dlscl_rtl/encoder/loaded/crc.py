"""A CRC whose polynomial changes from frame to frame."""

from operator import xor

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.encoder.bit_ram import byte_write
from dlscl_rtl.encoder.loaded.jobs import message_address_bits, stored_code
from dlscl_rtl.encoder.ports import BYTE
from dlscl_rtl.logic.gates import fold, named, one_hot_select
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec.parameters import CoreParameters


class LoadedCrc(wiring.Component):
    """Copies a payload and appends its CRC, as `Crc.append` does, for any polynomial and start value.

    It puts so many zeros in front that the payload ends with a byte. They change no CRC whose register starts at zero,
    and the effect of another start value is a constant, the code's `target`, which is added at the end.

    Ports:
        start: Begins a frame.
        code: The frame's, from the cycle after `start` on.
        i: The payload's bytes, from `start` on. Any beyond its end are ignored.
        o: The bytes of the message, for bank 0. The last comes `DELAY` cycles after the payload's.
        first_bit: Where the message starts in its first byte.
    """

    DELAY = 7

    def __init__(self, parameters: CoreParameters) -> None:
        self.check_bits, written = parameters.check_bits, byte_write(message_address_bits(parameters))
        super().__init__(
            {
                "start": In(1),
                "code": In(stored_code(parameters)),
                "i": In(pulses(BYTE)),
                "o": Out(pulses(written)),
                "first_bit": Out(range(BYTE)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        code, written = self.code, self.o.payload
        highest = named(m, (code.payload - 1)[: len(code.payload)], "highest")
        m.d.comb += self.first_bit.eq(~highest)

        in_payload = Signal()
        count = Signal.like(written.number, name="count")
        before = Signal(BYTE - 1)
        byte = delayed(m, self.i.payload, "byte")
        copying = named(m, delayed(m, self.i.valid, "arrived", reset=True) & in_payload, "copying")
        ending = named(m, copying & (count == highest[3:]), "ending")
        with m.If(self.start):
            m.d.sync += [in_payload.eq(1), count.eq(0), before.eq(0)]
        with m.Elif(copying):
            m.d.sync += [in_payload.eq(~ending), count.eq(count + 1), before.eq(byte[1:])]
        aligned = delayed(m, Cat(before, byte).bit_select(highest[:3], BYTE), "aligned")
        feeding = delayed(m, copying, "feeding", reset=True)

        # The target has the CRC's first bit highest, and the remainder has it lowest.
        unused = delayed(m, (code.payload - code.information_bits)[: exact_log2(self.check_bits)], "unused")
        crc = self._remainder(m, aligned, feeding) ^ delayed(m, code.target[::-1] >> unused, "offset")
        appending = Signal(self.check_bits // BYTE)  # a one runs through it, a place for each byte of the longest CRC
        m.d.sync += appending.eq(Cat(delayed(m, ending, "ended", reset=True), appending))
        appended = one_hot_select((is_due, crc.word_select(at, BYTE)) for at, is_due in enumerate(appending))
        m.d.sync += [self.o.valid.eq(feeding | appending.any()), written.bits.eq(Mux(feeding, aligned, appended))]
        m.d.sync += written.number.eq(Mux(self.start, 0, written.number + self.o.valid))
        return m

    def _remainder(self, m: Module, byte: Value, feeding: Value) -> Value:
        """Divides by the polynomial, a byte a cycle.

        In a long division, each bit of the quotient waits for the one before. Here the polynomial's reciprocal gives
        all eight at once, as in a Barrett reduction, and the reciprocal lies outside the loop.
        """
        taps, remainder = self.code.polynomial, Signal(self.check_bits, name="remainder")
        terms: list[Value] = [Const(1)]
        for power in range(1, BYTE):
            terms.append(named(m, Cat(terms[::-1]) & taps[:power], f"terms_{power}").xor())
        reciprocal, leading = delayed(m, Cat(terms), "reciprocal"), named(m, remainder[:BYTE] ^ byte, "leading")
        quotient = named(
            m, Cat((leading[: at + 1] & reciprocal[: at + 1][::-1]).xor() for at in range(BYTE)), "quotient"
        )
        multiples = [Mux(bit, taps[BYTE - 1 - at :], 0) for at, bit in enumerate(quotient)]
        with m.If(self.start):
            m.d.sync += remainder.eq(0)
        with m.Elif(feeding):
            m.d.sync += remainder.eq(fold(xor, [remainder[BYTE:], *multiples]))
        return remainder
