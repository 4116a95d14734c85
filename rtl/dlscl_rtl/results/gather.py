"""Reading a block's payload out of the core."""

from amaranth import Assert, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec import signatures
from dlscl_rtl.spec.framing import Framing


class Gather(wiring.Component):
    """Picks the payload out of the bit buffer, a row of positions a cycle, and packs it into beats from bit 0 up.

    The code source says where the bits lie, which also undoes any interleaver. Padding is read first and is not sent;
    a one in it clears `crc_ok`. So by the first payload bit it is known whether the frame is accepted. One that is not
    shows no RNTI, and if its report `withholds`, no payload and no measures. A frame with an error is a beat of zeros.

    If a report `leads`, the next one continues its beat. Back-pressure stops the whole pipeline. If a block has r rows
    and they come with no gap, its last beat is offered r + `DELAY` cycles after its report was taken.

    Ports:
        i: Reports. One is taken once the one before has been read out.
        payload: Asks where a block's payload lies.
        bits: Reads the bit buffer.
        released: Each report's bank, once it has been read.
        o: Beats.
    """

    DELAY = 4

    def __init__(self, framing: Framing) -> None:
        self.framing, p = framing, framing.core
        super().__init__(
            {
                "i": In(stream.Signature(framing.report)),
                "payload": Out(signatures.payload_lookup(p)),
                "bits": Out(signatures.result_read(p)),
                "released": Out(pulses(p.banks)),
                "o": Out(stream.Signature(framing.placed_beat)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rows, lanes = self.payload.rows, self.framing.core.payload_lanes
        advance = named(m, ~self.o.valid | self.o.ready, "advance")
        taking = named(m, self.i.valid & self.i.ready, "taking")
        report = delayed(m, self.i.payload, "report", enable=self.i.ready)
        status = self.i.payload.summary.status
        has_error = named(m, status.length_error | status.control_error, "has_error")
        m.d.comb += [
            self.payload.start.valid.eq(taking & ~has_error),
            self.payload.start.payload.eq(self.i.payload.bank),
        ]

        # A frame with an error has one row, which uses no lane.
        row = Signal(data.StructLayout({"valid": 1, "used": lanes, "is_padding": 1, "last": 1}))
        is_void, busy = Signal(), Signal()
        with m.If(is_void):
            m.d.comb += [row.valid.eq(1), row.last.eq(1)]
        with m.Else():
            m.d.comb += [
                row.valid.eq(rows.valid),
                *(row[name].eq(rows.payload[name]) for name in ("used", "is_padding", "last")),
            ]
        m.d.sync += is_void.eq(taking & has_error | is_void & ~advance)
        m.d.sync += Assert(busy | ~rows.valid, "a row came that was not asked for")
        m.d.comb += [
            rows.ready.eq(advance),
            self.bits.enable.eq(advance),
            self.bits.bank.eq(report.bank),
            self.bits.candidate.eq(report.candidate),
            self.bits.positions.eq(rows.payload.positions),
        ]
        m.d.sync += [self.released.valid.eq(advance & row.valid & row.last), self.released.payload.eq(report.bank)]

        fetched = delayed(m, row, "fetched", enable=advance, reset=True)
        picked = delayed(m, fetched, "picked", enable=advance, reset=True)
        bits = delayed(m, self.bits.bits & fetched.used, "picked_bits", enable=advance)
        with m.If(advance):
            self._pack(m, report, picked, bits)
        m.d.sync += busy.eq(taking | busy & ~(advance & picked.valid & picked.last))
        m.d.comb += self.i.ready.eq(~busy)
        return m

    def _pack(self, m: Module, report: data.View, row: data.View, bits: Value) -> None:
        beat, summary, lanes = self.o.payload.beat, self.o.payload.beat.summary, len(bits)
        fill = Signal(range(len(beat.data) // lanes))  # the whole rows that the beat has
        is_fresh = Signal(init=1)  # the next row begins a beat
        bad_padding = Signal()
        is_accepted = report.summary.status.crc_ok & ~bad_padding
        shows = is_accepted | ~report.withholds.any()
        ends_frame = named(m, row.last & ~report.leads.any(), "ends_frame")
        ends_beat = named(m, ends_frame | fill.all() & row.used[-1], "ends_beat")
        m.d.sync += [
            self.o.valid.eq(row.valid & ~row.is_padding & ends_beat),
            self.o.payload.place.eq(report.place),
            beat.last.eq(ends_frame),
            summary.eq(report.summary),
            summary.status.crc_ok.eq(is_accepted),
            summary.measures.eq(Mux(shows, report.summary.measures, 0)),
            summary.rnti.eq(Mux(is_accepted, report.summary.rnti, 0)),
        ]
        with m.If(row.valid & row.is_padding):
            m.d.sync += bad_padding.eq(bad_padding | bits.any())
            m.d.sync += Assert(is_fresh & ~row.last, "padding must come before a frame's payload")
        with m.Elif(row.valid):
            arriving = Cat(Mux(shows & (fill == place), bits, 0) for place in range(len(beat.data) // lanes))
            m.d.sync += [beat.data.eq(Mux(is_fresh, 0, beat.data) | arriving), is_fresh.eq(ends_beat)]
            m.d.sync += fill.eq(fill + row.used[-1])
            with m.If(ends_frame):
                m.d.sync += [fill.eq(0), bad_padding.eq(0)]
