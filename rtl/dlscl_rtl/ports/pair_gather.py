"""Sending a 5G block's payload."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.ports.blocks import OutputParameters
from dlscl_rtl.spec import signatures

_ROW = data.StructLayout({"valid": 1, "is_padding": 1, "is_half": 1, "ends_frame": 1})


class PairGather(wiring.Component):
    """Picks a 5G payload out of u, two bits a cycle, and packs it into beats from bit 0 up.

    The position table also undoes the input interleaver. Padding is read first, a bit a cycle, and is not sent; a one
    in it clears `crc_ok`. So by the first payload bit it is known whether the frame is good, and one that is not
    shows no RNTI, and if its report `withholds`, no payload and no measures. A frame with an error is a beat of zeros.

    Unless a report is `final`, the next one continues its beat. If it ends with half a pair, then the next one's first
    row gives the other half. Back-pressure stops the whole pipeline. A beat is offered `DELAY` cycles after its last
    row is addressed.

    Ports:
        i: Reports. One is taken once the one before has been read out, and that switches `bits` to its block.
        positions: Reads the position table.
        bits: Reads u.
        finished: The table of each frame with a legal code, once it has been read.
        o: Beats.
    """

    DELAY = 4

    def __init__(self, parameters: OutputParameters) -> None:
        self.parameters = parameters
        super().__init__(
            {
                "i": In(stream.Signature(parameters.report)),
                "positions": Out(parameters.position_lookup),
                "bits": Out(signatures.result_read(parameters.core, parameters.lanes)),
                "finished": Out(pulses(range(parameters.tables))),
                "o": Out(stream.Signature(parameters.ticketed)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        advance = named(m, ~self.o.valid | self.o.ready, "advance")
        report = delayed(m, self.i.payload, "report", enable=self.i.ready)
        refused = named(m, report.status.length_error | report.status.control_error, "refused")
        rows = [self._address(m, report, refused, advance)]
        for name in ("located", "fetched", "picked"):
            rows.append(delayed(m, rows[-1], name, enable=advance, reset=True))
        m.d.comb += [self.positions.enable.eq(advance), self.bits.enable.eq(advance)]
        m.d.comb += self.bits.positions.eq(Cat(entry.position for entry in self.positions.row))
        m.d.comb += self.i.ready.eq(~Cat(row.valid for row in rows).any())
        bits = delayed(m, Mux(refused, 0, self.bits.bits), "pair", enable=advance)
        with m.If(advance):
            self._pack(m, report, rows[-1], bits)
        m.d.sync += self.finished.valid.eq(advance & rows[0].valid & rows[0].ends_frame & ~report.status.control_error)
        m.d.comb += self.finished.payload.eq(report.span.table)
        return m

    def _address(self, m: Module, report: Any, refused: Value, advance: Value) -> Any:
        """Goes through the rows of a span. Returns what kind the present one is."""
        address, span, addressed = self.positions.address, report.span, Signal(_ROW)
        running = Signal()
        in_padding = Signal()
        ending = named(m, refused | ~in_padding & (address == span.last), "ending")
        m.d.comb += [
            self.positions.table.eq(span.table),
            addressed.valid.eq(running),
            addressed.is_padding.eq(in_padding & ~refused),
            addressed.is_half.eq(ending & span.is_odd),
            addressed.ends_frame.eq(ending & report.final),
        ]
        with m.If(self.i.valid & self.i.ready):
            given = self.i.payload.span
            m.d.sync += [running.eq(1), in_padding.eq(given.is_padded)]
            m.d.sync += address.eq(Mux(given.is_padded, given.padding_first, given.first))
        with m.Elif(advance & running):
            m.d.sync += [address.eq(address + Mux(in_padding, 1, 2)), running.eq(~ending)]
            with m.If(in_padding & (address[: len(span.padding_last)] == span.padding_last)):
                m.d.sync += [address.eq(span.first), in_padding.eq(0)]
        return addressed

    def _pack(self, m: Module, report: Any, row: Any, bits: Value) -> None:
        result, beat = self.o.payload.result, self.o.payload.result.beat
        fill = Signal(range(len(beat.data) // 2))  # the pairs that the beat has
        has_half = Signal()
        bad_padding = Signal()
        is_good = report.status.crc_ok & ~bad_padding
        shows = is_good | ~report.withholds
        is_payload = row.valid & ~row.is_padding
        m.d.sync += [
            self.o.valid.eq(is_payload & (row.ends_frame | fill.all() & ~row.is_half)),
            self.o.payload.ticket.eq(report.ticket),
            beat.id.eq(report.tag),
            beat.user.eq(report.status),
            beat.user.crc_ok.eq(is_good),
            result.measures.eq(Mux(shows, report.measures, 0)),
            result.rnti.eq(Mux(is_good, report.rnti, 0)),
        ]
        with m.If(row.valid & row.is_padding):
            m.d.sync += bad_padding.eq(bad_padding | bits[0])
        with m.Elif(row.valid):
            pair = beat.data.word_select(fill, 2)
            with m.If(~has_half):
                with m.If(fill == 0):
                    m.d.sync += beat.data.eq(0)
                m.d.sync += pair[0].eq(bits[0] & shows)
            m.d.sync += [pair[1].eq(bits[1] & shows & ~row.is_half), beat.last.eq(row.ends_frame)]
            m.d.sync += [fill.eq(fill + ~row.is_half), has_half.eq(row.is_half)]
            with m.If(row.ends_frame):
                m.d.sync += [fill.eq(0), has_half.eq(0), bad_padding.eq(0)]
