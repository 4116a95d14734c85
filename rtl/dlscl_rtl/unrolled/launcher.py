"""Where the ring closes."""

from amaranth import Assert, Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delay_line, delayed
from dlscl_rtl.unrolled.delay import later
from dlscl_rtl.unrolled.parameters import UnrolledParameters


class RingLauncher(wiring.Component):
    """Starts a job in the tree: a retry if one is due, or else a new frame.

    All that enters the tree also enters a delay line of one `lap`, so a retry finds its LLRs waiting here.

    Ports:
        frames, llrs: A new frame, and its slices from that cycle on.
        retries: A job to start again, `lap` - 1 cycles after it last left `o`.
        is_retry_next: `retries` counts in the next cycle, in which no new frame may come.
        o, o_llrs: The job and its slices, a cycle later.
        trace: Each retry, a cycle after `o`.
    """

    LATENCY = 1

    def __init__(self, parameters: UnrolledParameters, lap: int) -> None:
        self.parameters, self.lap, p = parameters, lap, parameters
        super().__init__(
            {
                "frames": In(pulses(p.frame)),
                "llrs": In(p.channel_slice),
                "retries": In(p.job),
                "is_retry_next": In(1),
                "o": Out(pulses(p.job)),
                "o_llrs": Out(p.channel_slice),
                "trace": Out(pulses(p.ports.trace)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters
        assert p.retries
        is_retry = delay_line(m, self.is_retry_next, "is_retry", p.interval + 1, reset=True)
        m.d.sync += Assert(~(is_retry[1] & self.frames.valid), "a new frame came in a retry's pipeline slot")
        replays = delayed(m, Cat(is_retry[: p.interval]).any(), "replays")
        llrs = Signal(p.channel_slice, reset_less=True)
        m.d.sync += llrs.eq(Mux(replays, later(m, llrs, "parked", self.lap - 1), self.llrs))
        job = delayed(m, Mux(is_retry[1], self.retries, self.frames.payload), "job")
        m.d.sync += self.o.valid.eq(is_retry[1] | self.frames.valid)
        m.d.comb += [self.o.payload.eq(job), self.o_llrs.eq(llrs)]

        positions = [Const(each, range(p.code.length)) for each in (0, *p.retries.positions)]
        position = pick(m, self.o.payload.attempt.flips[0], positions, "position")
        m.d.sync += self.trace.valid.eq(is_retry[2])
        m.d.comb += self.trace.payload.position.eq(delayed(m, position, "traced_position"))
        m.d.comb += self.trace.payload.tag.eq(delayed(m, self.o.payload.frame.tag, "traced_tag"))
        return m
