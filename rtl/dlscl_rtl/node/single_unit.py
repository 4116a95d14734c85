"""The node unit of plain SC."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import fold, named
from dlscl_rtl.logic.minimum import find_smallest
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.node.reliability import hard_decisions, summed_lanes
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.kinds import Rule
from dlscl_rtl.spec.parameters import CoreParameters


def single_node_cycles(rule: Rule, size: int) -> int:
    """From the cycle in which a `SingleNodeUnit` loads a node to that of its decision."""
    return int(rule.repairs or (rule.repeats and size > 1 and not rule.frozen))


class SingleNodeUnit(wiring.Component):
    """Takes each node's likeliest codeword, as `Attempt._likeliest` does. One path needs no metric and never forks.

    Hard decisions come within the cycle. The sum of a repetition node and the repair of an SPC node take one more.

    Ports:
        i: Nodes to decide.
        o: The path after each.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__({"i": In(stream.Signature(layouts.node_request(p))), "o": Out(pulses(layouts.decision(p)))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, request, decision = self.parameters, self.i.payload, self.o.payload
        llrs, codeword = request.paths[0].llrs, decision.paths[0].codeword
        frozen = request.frozen & bool(p.precoder)  # with no precoder, a frozen node is passed over
        hard = named(m, hard_decisions(llrs) & request.used, "hard")
        sums = named(m, request.repeats & request.used[1:].any() & ~frozen, "sums")
        second_cycle = Signal()
        m.d.sync += second_cycle.eq(self.i.valid & self.i.ready & (sums | request.repairs))
        m.d.comb += [self.i.ready.eq(~second_cycle), self.o.valid.eq(self.i.valid & ~sums & ~request.repairs)]
        m.d.comb += [decision.context.eq(request.context), codeword.eq(Mux(frozen, 0, hard))]
        if p.limits.size == 1:
            return m

        # Unused lanes are never the least reliable, and add nothing to a sum.
        keys = [delayed(m, Cat(llr.magnitude, ~request.used[i]), f"key_{i}") for i, llr in enumerate(llrs)]
        _, least_reliable = find_smallest(m, keys, "round")
        held = delayed(m, hard, "held")
        repaired = held ^ Mux(held.xor(), least_reliable, 0)
        terms = []
        for lane in summed_lanes(p):
            # A negative LLR is its inverted magnitude plus one; the ones are added with the signs.
            ones_complement = Cat(llrs[lane].magnitude ^ llrs[lane].sign.replicate(p.llr_bits - 1), llrs[lane].sign)
            terms.append(delayed(m, Mux(request.used[lane], ones_complement, 0), f"term_{lane}"))
        total = fold(lambda a, b: a + b, [*(term.as_signed() for term in terms), *(term[-1] for term in terms)])
        context, summing = delayed(m, request.context, "context"), delayed(m, sums, "summing")
        with m.If(second_cycle):
            m.d.comb += [self.o.valid.eq(1), decision.context.eq(context)]
            m.d.comb += codeword.eq(Mux(summing, total[-1].replicate(p.limits.size), repaired))
        return m
