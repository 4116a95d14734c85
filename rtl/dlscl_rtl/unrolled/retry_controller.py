"""Deciding what becomes of each attempt."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.results.result_buffer import buffer_write
from dlscl_rtl.unrolled.delay import later
from dlscl_rtl.unrolled.parameters import UnrolledParameters


class RetryController(wiring.Component):
    """Turns an attempt into a result, or sends its frame round again.

    A frame that never passes returns its first attempt's payload, which therefore goes round with it. If results
    keep their order, the first attempt also reserves the frame's row of the result buffer.

    Ports:
        i: A job that has been through the tree and the checker.
        payload, passed: The checker's answer, in the same cycle.
        again: A cycle later: the frame is to be retried.
        o: In that cycle, what to write into a result buffer of so many `rows`.
    """

    LATENCY = 1

    def __init__(self, parameters: UnrolledParameters, *, lap: int, rows: int) -> None:
        self.parameters, self.lap, self.rows, p = parameters, lap, rows, parameters
        super().__init__(
            {
                "i": In(pulses(p.job)),
                "payload": In(p.payload_bits),
                "passed": In(1),
                "again": Out(1),
                "o": Out(pulses(buffer_write(p.result, rows))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, frame = self.parameters, self.i.payload.frame
        number = self.i.payload.attempt.number if p.retries else Const(0)
        is_first = named(m, number == 0, "is_first")
        is_void = named(m, frame.erased | frame.length_error, "is_void")
        is_done = named(m, self.passed | is_void | (number == p.retry_limit), "is_done")
        opens = named(m, is_first if p.reorders else is_done, "opens")
        next_row = Signal(range(self.rows))
        with m.If(self.i.valid & opens):
            m.d.sync += next_row.eq(next_row + 1)

        payload, row = self.payload, next_row
        if p.retries:
            first = Signal(data.StructLayout({"payload": p.payload_bits, "row": len(next_row)}), reset_less=True)
            returned = later(m, first, "first_attempts", self.lap - 1)
            m.d.sync += first.eq(Mux(is_first, Cat(self.payload, next_row), returned))
            payload = Mux(is_first | self.passed, self.payload, returned.payload)
            row = Mux(opens, next_row, returned.row) if p.reorders else next_row

        write = Signal.like(self.o.payload)
        m.d.comb += [write.row.eq(row), write.opens.eq(opens), write.is_done.eq(is_done)]
        m.d.comb += [write.result.frame.tag.eq(frame.tag), write.result.frame.length_error.eq(frame.length_error)]
        with m.If(~frame.length_error):
            m.d.comb += [write.result.payload.eq(payload), write.result.attempts.eq(number + 1)]
            m.d.comb += [
                write.result.frame.erased.eq(frame.erased),
                write.result.crc_ok.eq(self.passed & ~frame.erased),
            ]
        m.d.comb += self.o.payload.eq(delayed(m, write, "written"))
        m.d.sync += [self.o.valid.eq(self.i.valid & (opens | is_done)), self.again.eq(self.i.valid & ~is_done)]
        return m
