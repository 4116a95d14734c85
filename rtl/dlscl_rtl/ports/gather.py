"""Sending the payload of a fixed code. `PairGather` does that for 5G."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.ports.blocks import OutputParameters
from dlscl_rtl.spec import signatures

_ROW = data.StructLayout({"valid": 1, "ends_frame": 1})


class Gather(wiring.Component):
    """Picks the payload out of u, a row of the position table a cycle, and packs it into beats from bit 0 up.

    A frame with an error is one beat of zeros. Back-pressure stops the whole pipeline. A beat is offered `DELAY` cycles
    after its last row is addressed.

    Ports:
        i: Reports. One is taken once the one before has been read out, and that switches `bits` to its block.
        positions: Reads the position table.
        bits: Reads u.
        o: Beats.
    """

    DELAY = 3

    def __init__(self, parameters: OutputParameters) -> None:
        self.parameters = parameters
        super().__init__(
            {
                "i": In(stream.Signature(parameters.report)),
                "positions": Out(parameters.position_lookup),
                "bits": Out(signatures.result_read(parameters.core, parameters.lanes)),
                "o": Out(stream.Signature(parameters.ticketed)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        output, table, beat = self.parameters, self.positions, self.o.payload.result.beat
        advance = named(m, ~self.o.valid | self.o.ready, "advance")
        taking = named(m, self.i.valid & self.i.ready, "taking")
        report = delayed(m, self.i.payload, "report", enable=taking, reset=True)
        refused = report.status.length_error | report.status.control_error

        # Address the table.
        addressed = Signal(_ROW)
        running = Signal()
        ending = refused | (table.address == report.span.last)
        m.d.comb += [addressed.valid.eq(running), addressed.ends_frame.eq(ending), table.table.eq(report.span.table)]
        with m.If(taking):
            m.d.sync += [running.eq(1), table.address.eq(0)]
        with m.Elif(advance & running):
            m.d.sync += [table.address.eq(table.address + 1), running.eq(~ending)]

        # Address u.
        located = delayed(m, addressed, "located", enable=advance, reset=True)
        m.d.comb += [table.enable.eq(advance), self.bits.enable.eq(advance)]
        m.d.comb += self.bits.positions.eq(Cat(entry.position for entry in table.row))
        used = delayed(m, Mux(refused, 0, Cat(entry.used for entry in table.row)), "used", enable=advance)

        # Pack.
        fetched = delayed(m, located, "fetched", enable=advance, reset=True)
        bits = named(m, self.bits.bits & used, "payload_bits")
        fill = Signal(range(output.ports.bits_per_beat // output.lanes))
        with m.If(advance):
            m.d.sync += [
                self.o.valid.eq(fetched.valid & (fetched.ends_frame | fill.all())),
                beat.id.eq(report.tag),
                beat.user.eq(report.status),
                self.o.payload.result.measures.eq(report.measures),
                self.o.payload.ticket.eq(report.ticket),
            ]
        with m.If(advance & fetched.valid):
            with m.If(fill == 0):
                m.d.sync += beat.data.eq(0)
            m.d.sync += [beat.data.word_select(fill, output.lanes).eq(bits), beat.last.eq(fetched.ends_frame)]
            m.d.sync += fill.eq(Mux(fetched.ends_frame, 0, fill + 1))
        m.d.comb += self.i.ready.eq(~running & ~located.valid & ~fetched.valid)
        return m
