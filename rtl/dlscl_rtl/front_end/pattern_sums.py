"""The sums of a frame's LLRs, by position in the codeword."""

from amaranth import Cat, Module, Mux, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from dlscl_rtl.front_end.pattern import pattern_step
from dlscl_rtl.front_end.rounding import rounded_magnitude
from dlscl_rtl.logic.gates import pick, population, saturate
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delay_line, delayed, synchronous_ram
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters


class PatternSums(wiring.Component):
    """Carries out the steps of `RateMatching.recover`, one a cycle. The sums are exact, and are rounded only once.

    Each lane has a RAM of its own. A step reads its row, and two cycles later writes back the lanes that took an LLR.
    A position's first copy overwrites what the frame before has left, so nothing is ever cleared.

    Ports:
        i: Steps. One that adds to a position is at least `REUSE_DISTANCE` ahead of the next that uses it.
        first: The lane of `llrs` that has the step's first LLR. The others follow it, round the lanes.
        llrs: The LLRs, in the cycle after their step.
        heard: Two cycles after a step that adds: one of its LLRs is not zero.
        o: `DELAY` cycles after a step that reads out: its LLRs, as `index`, `llrs`, `counts` and `last`.
    """

    DELAY = 3

    def __init__(self, parameters: CoreParameters, most_copies: int) -> None:
        self.parameters, self.most_copies, p = parameters, most_copies, parameters
        super().__init__(
            {
                "i": In(pulses(pattern_step(p))),
                "first": In(range(p.load_lanes)),
                "llrs": In(data.ArrayLayout(signed(p.input_bits), p.load_lanes)),
                "heard": Out(1),
                "o": Out(pulses(layouts.channel_write(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, write = self.parameters, self.o.payload
        # Index t of these lists is the value t cycles down the pipeline.
        steps, valid = delay_line(m, self.i.payload, "step", 3), delay_line(m, self.i.valid, "valid", 3, reset=True)
        adds, shape = valid[2] & ~steps[2].reads_out, signed(p.input_bits + ceil_log2(self.most_copies))
        arrivals = []
        for lane in range(p.load_lanes):
            source = (self.first + population(m, steps[0].lanes[:lane]))[: exact_log2(p.load_lanes)]
            routed = pick(m, delayed(m, source, f"source_{lane}"), list(self.llrs), f"routed_{lane}")
            arrivals.append(delayed(m, Mux(steps[1].lanes[lane], routed, 0)[: p.input_bits].as_signed(), f"llr_{lane}"))

            ram = m.submodules[f"sums_{lane}"] = synchronous_ram(shape, p.length // p.load_lanes)
            write_port, read_port = ram.write_port(), ram.read_port()
            is_kept = steps[1].lanes[lane] & ~steps[1].marked[lane]  # it has a copy of this frame already
            total = delayed(m, Mux(is_kept, read_port.data, 0)[: shape.width].as_signed(), f"total_{lane}")
            m.d.comb += [
                read_port.addr.eq(steps[0].row),
                write_port.en.eq(adds & steps[2].lanes[lane]),
                write_port.addr.eq(steps[2].row),
                write_port.data.eq(total + arrivals[-1] if self.most_copies > 1 else arrivals[-1]),
            ]

            magnitude = rounded_magnitude(total, input_bits=p.input_bits, channel_bits=p.channel_bits)
            limited = saturate(
                delayed(m, magnitude, f"magnitude_{lane}"), p.channel_bits - 1, force=steps[3].marked[lane]
            )
            m.d.comb += write.llrs[lane].eq(Cat(limited, delayed(m, total[-1], f"sign_{lane}")))
        m.d.comb += [self.heard.eq(adds & Cat(arrivals).any()), self.o.valid.eq(valid[3] & steps[3].reads_out)]
        m.d.comb += [write.index.eq(steps[3].row), write.counts.eq(~steps[3].marked), write.last.eq(steps[3].last)]
        return m
