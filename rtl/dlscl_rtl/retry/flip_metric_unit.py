"""The flip metric of a fork: the cost of shifting its pruning."""

from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl.decoding.inversion_costs import COST_FRACTION_BITS, DOUBT_ENTRIES
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delay_line, delayed
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters


@dataclass(frozen=True, kw_only=True)
class CostParameters:
    depth: int  # the most flips in one attempt
    forks: int  # the most forks in one attempt
    fraction_bits: int  # of a path metric
    offset_bits: int
    penalty_bits: int


def cost_range(p: CoreParameters, costs: CostParameters) -> range:
    """Each flip adds a gap and an offset, and each fork at most one DSCF penalty, so no cost overflows."""
    flip = (1 << p.metric_bits + COST_FRACTION_BITS) + (1 << costs.offset_bits)
    return range(costs.depth * flip + (costs.forks << costs.penalty_bits))


def cost_lookup(p: CoreParameters, costs: CostParameters) -> wiring.Signature:
    """A code's costs. `offset` and `penalty` answer their addresses a cycle later."""
    return wiring.Signature(
        {
            "position": Out(p.stages),
            "offset": In(costs.offset_bits),
            "whole_gap": Out(range(DOUBT_ENTRIES)),
            "penalty": In(costs.penalty_bits),
        }
    )


class FlipMetricUnit(wiring.Component):
    """Gives the flip metrics of a failed attempt's forks in their order, as `InversionCosts.rank` does, one a cycle.

    A fork's flip metric is the attempt's own cost, the DSCF penalties of the forks so far, and the fork's gap and
    offset.

    Ports:
        begin: The cost of the attempt whose forks follow.
        i: The gaps of its forks that may be flipped.
        table: Reads the costs.
        o: Each fork's flip metric and position, `DELAY` cycles later.
        idle: No flip metric will come after this cycle.
    """

    DELAY = 3

    def __init__(self, parameters: CoreParameters, costs: CostParameters) -> None:
        self.parameters, self.costs = parameters, costs
        p = parameters
        super().__init__(
            {
                "begin": In(pulses(cost_range(p, costs))),
                "i": In(pulses(layouts.gap(p))),
                "table": Out(cost_lookup(p, costs)),
                "o": Out(pulses(data.StructLayout({"metric": cost_range(p, costs), "position": p.stages}))),
                "idle": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        fork, table = self.i.payload, self.table
        valid = delay_line(m, self.i.valid, "valid", self.DELAY, reset=True)
        whole_gap = fork.gap[self.costs.fraction_bits :]
        m.d.comb += [table.position.eq(fork.position), table.whole_gap.eq(whole_gap)]
        has_penalty = delayed(m, whole_gap < DOUBT_ENTRIES, "has_penalty")
        own = delayed(m, delayed(m, fork.gap, "gap").shift_left(COST_FRACTION_BITS) + table.offset, "own")
        running = Signal(self.begin.payload.shape(), reset_less=True)
        with m.If(self.begin.valid):
            m.d.sync += running.eq(self.begin.payload)
        with m.Elif(valid[1]):
            m.d.sync += running.eq(running + Mux(has_penalty, table.penalty, 0))
        m.d.comb += [
            self.o.valid.eq(valid[-1]),
            self.o.payload.metric.eq(delayed(m, running + own, "metric")),
            self.o.payload.position.eq(delay_line(m, fork.position, "position", self.DELAY)[-1]),
            self.idle.eq(~Cat(valid[:-1]).any()),
        ]
        return m
