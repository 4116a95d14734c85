"""Telling a node unit which forks to flip."""

from amaranth import Cat, Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


def flips(p: CoreParameters, depth: int) -> data.ArrayLayout:
    """The forks that one attempt flips, the latest first."""
    return data.ArrayLayout(data.StructLayout({"position": p.stages, "used": 1}), depth)


def plan(p: CoreParameters, depth: int) -> data.StructLayout:
    return data.StructLayout({"context": p.contexts, "flips": flips(p, depth)})


class ForkMonitor(wiring.Component):
    """Keeps each context's flips for one node unit, and passes on the gaps of the forks that could be the next.

    Those are the forks behind the attempt's last flip, if it has room for another.

    Ports:
        plans: The flips of a context's next retry.
        retrying: A bit for each context whose present pass is a retry. Any other flips nothing.
        forks: The node unit's forks.
        o: The gaps that count, a cycle later.
        settled: No gap is still on its way, here or in the node unit.
    """

    def __init__(self, parameters: CoreParameters, depth: int) -> None:
        self.parameters, self.depth = parameters, depth
        p = parameters
        super().__init__(
            {
                "plans": In(pulses(plan(p, depth))),
                "retrying": In(p.frames),
                "forks": In(signatures.fork_watch(p)),
                "o": Out(pulses(layouts.gap(p))),
                "settled": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, forks, gap = self.parameters, self.forks, self.forks.gaps.payload
        planned = PerFrame(m, "planned", flips(p, self.depth), p.frames)
        planned.write(self.plans.payload.context, self.plans.payload.flips, enable=self.plans.valid)

        listed = Cat(each.used & (each.position == forks.position) for each in planned.read(forks.context)).any()
        m.d.sync += forks.flip.eq(pick(m, forks.context, list(self.retrying), "fork_in_retry") & listed)

        own = planned.read(gap.context)
        in_retry = pick(m, gap.context, list(self.retrying), "gap_in_retry")
        m.d.sync += self.o.valid.eq(
            forks.gaps.valid & Mux(in_retry, ~own[-1].used & (gap.position > own[0].position), 1)
        )
        m.d.comb += [self.o.payload.eq(delayed(m, gap, "held")), self.settled.eq(forks.settled & ~self.o.valid)]
        return m
