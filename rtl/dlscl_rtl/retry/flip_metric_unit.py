"""The flip metric of a fork: what it would cost to invert its pruning."""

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
    depth: int  # the most inversions in one attempt
    forks: int  # the most forks in one attempt
    fraction_bits: int  # of a path metric
    offset_bits: int
    doubt_bits: int


def cost_range(p: CoreParameters, costs: CostParameters) -> range:
    """Each inversion adds a gap and an offset, and each fork at most one doubt, so no cost overflows."""
    inversion = (1 << p.metric_bits + COST_FRACTION_BITS) + (1 << costs.offset_bits)
    return range(costs.depth * inversion + (costs.forks << costs.doubt_bits))


def cost_lookup(p: CoreParameters, costs: CostParameters) -> wiring.Signature:
    """A code's costs. `offset` and `doubt` answer their addresses a cycle later."""
    return wiring.Signature(
        {
            "position": Out(p.stages),
            "offset": In(costs.offset_bits),
            "whole_gap": Out(range(DOUBT_ENTRIES)),
            "doubt": In(costs.doubt_bits),
        }
    )


class FlipMetricUnit(wiring.Component):
    """Prices the forks of a failed attempt in their order, as `InversionCosts.rank` does, one a cycle.

    The price is the attempt's own cost, the doubts of the forks so far, and the fork's gap and offset.

    Ports:
        begin: The cost of the attempt whose forks follow.
        i: The gaps of its forks that may be inverted.
        table: Reads the costs.
        o: Each fork's price and position, `DELAY` cycles later.
        idle: No price will come after this cycle.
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
                "o": Out(pulses(data.StructLayout({"price": cost_range(p, costs), "position": p.stages}))),
                "idle": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        fork, table = self.i.payload, self.table
        valid = delay_line(m, self.i.valid, "valid", self.DELAY, reset=True)
        whole_gap = fork.gap[self.costs.fraction_bits :]
        m.d.comb += [table.position.eq(fork.position), table.whole_gap.eq(whole_gap)]
        has_doubt = delayed(m, whole_gap < DOUBT_ENTRIES, "has_doubt")
        own = delayed(m, delayed(m, fork.gap, "gap").shift_left(COST_FRACTION_BITS) + table.offset, "own")
        running = Signal(self.begin.payload.shape(), reset_less=True)
        with m.If(self.begin.valid):
            m.d.sync += running.eq(self.begin.payload)
        with m.Elif(valid[1]):
            m.d.sync += running.eq(running + Mux(has_doubt, table.doubt, 0))
        m.d.comb += [
            self.o.valid.eq(valid[-1]),
            self.o.payload.price.eq(delayed(m, running + own, "price")),
            self.o.payload.position.eq(delay_line(m, fork.position, "position", self.DELAY)[-1]),
            self.idle.eq(~Cat(valid[:-1]).any()),
        ]
        return m
