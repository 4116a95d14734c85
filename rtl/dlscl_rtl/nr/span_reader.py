"""Listing where a 5G block's payload lies."""

from amaranth import Assert, Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.nr.sizes import DCI_PADDED
from dlscl_rtl.codes.node_store import table_read
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.checking import BIT_LANES
from dlscl_rtl.spec.nr import CODE_ENTRIES, STAGES
from dlscl_rtl.spec.parameters import CoreParameters

# Which bits of a block are sent, and which must be zero, by their numbers before the input interleaver.
SPAN = data.StructLayout(
    {
        "entry": range(CODE_ENTRIES),
        "first": STAGES,  # the first bit of the first pair; -1 if the block begins in the second lane
        "last": STAGES,  # the first bit of the last pair
        "is_odd": 1,  # only the first lane of the last pair counts
        "is_padded": 1,
        "padding_first": range(DCI_PADDED),
        "padding_last": range(DCI_PADDED),
    }
)


class SpanReader(wiring.Component):
    """Reads a span's positions from the code store: the padding a bit a cycle, and then the payload in pairs.

    Ports:
        i: Spans. One may come only when the last row of the one before has left.
        table: Reads the positions of a bit and the next.
        o: Rows. The first is offered two cycles after its span.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        super().__init__(
            {
                "i": In(pulses(SPAN)),
                "table": Out(table_read(CODE_ENTRIES, STAGES, data.ArrayLayout(STAGES, BIT_LANES))),
                "o": Out(stream.Signature(layouts.payload_row(parameters))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given, row, address = self.i.payload, self.o.payload, self.table.address
        span, running, in_padding = Signal(SPAN, reset_less=True), Signal(), Signal()
        advance = named(m, ~self.o.valid | self.o.ready, "advance")
        ending = named(m, ~in_padding & (address == span.last), "ending")
        m.d.comb += [self.table.enable.eq(advance), self.table.entry.eq(span.entry), row.positions.eq(self.table.value)]
        with m.If(advance):
            m.d.sync += [self.o.valid.eq(running), row.is_padding.eq(in_padding), row.last.eq(ending)]
            m.d.sync += row.used.eq(Cat(~address.all(), ~in_padding & ~(ending & span.is_odd)))
        with m.If(self.i.valid):
            m.d.sync += [span.eq(given), running.eq(1), in_padding.eq(given.is_padded)]
            m.d.sync += address.eq(Mux(given.is_padded, given.padding_first, given.first))
            m.d.sync += Assert(~running & ~self.o.valid, "a span came before the last had left")
        with m.Elif(advance & running):
            m.d.sync += [address.eq(address + Mux(in_padding, 1, 2)), running.eq(~ending)]
            with m.If(in_padding & (address[: len(span.padding_last)] == span.padding_last)):
                m.d.sync += [address.eq(span.first), in_padding.eq(0)]
        return m
