"""The phases that a list goes through at a node."""

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.kinds import Rule
from dlscl_rtl.spec.parameters import CoreParameters

PHASES = data.StructLayout(
    {
        "load": 1,  # take the request; this may share its cycle with the last phase of the node before
        "analyse": 1,  # sum the LLRs, and find the least reliable; a core with only leaves skips this
        "repair": 1,  # make an SPC node's parity even
        "update": 1,  # the metric update: price each path and its challenger, and compare all metrics
        "fork": 1,  # rank them, and copy the challengers that win
        "repeats": 1,  # `update` of a node whose bits are all equal
        "chooses": 1,  # `update` of such a node that is not frozen
        "keeps_parity": 1,  # `update` of an SPC node
    }
)


def node_cycles(p: CoreParameters, rule: Rule, size: int) -> int:
    """From the cycle in which a list's node unit loads a node to that of its decision."""
    return (p.limits.size > 1) + rule.repairs + max(2 * rule.forks(size), 1)


class NodePhases(wiring.Component):
    """Steps through a node's phases, one a cycle: load, analyse, repair, then update and fork for each fork.

    A node that does not fork ends with its one update.

    Ports:
        i: Requests. The next is taken in the cycle in which the last one is `done`.
        phases: What happens in this cycle.
        context: The frame of the node that is being decided.
        fork_position: What names the current fork.
        done: The node's last phase.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "i": In(stream.Signature(layouts.node_request(p))),
                "phases": Out(PHASES),
                "context": Out(p.contexts),
                "fork_position": Out(p.stages),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        request, phases, analyses = self.i.payload, self.phases, self.parameters.limits.size > 1
        free = Signal(init=1)
        load = named(m, self.i.valid & free, "load")
        m.d.comb += [self.i.ready.eq(free), phases.load.eq(load)]

        held = delayed(m, request, "held", enable=load)
        forks_left = Signal.like(request.forks, reset_less=True)
        m.d.comb += self.context.eq(held.context)
        with m.If(load):
            m.d.sync += [forks_left.eq(request.forks), self.fork_position.eq(request.fork_position)]
        with m.Elif(phases.fork):
            m.d.sync += [forks_left.eq(forks_left - 1), self.fork_position.eq(self.fork_position + 1)]

        # The node that enters its first update or its repair next, and what is known of it by then.
        entering, node = (phases.analyse, held) if analyses else (load, request)
        updates = named(m, entering & ~node.repairs | phases.repair | phases.fork & ~self.done, "updates")
        finishes = named(m, entering & node.frozen | phases.update & ~self.done & (forks_left == 1), "finishes")
        m.d.sync += [
            phases.analyse.eq(load & analyses),
            phases.repair.eq(entering & node.repairs),
            phases.update.eq(updates),
            phases.fork.eq(phases.update & ~self.done),
            phases.repeats.eq(entering & node.repeats),
            phases.chooses.eq(entering & node.repeats & ~node.frozen),
            phases.keeps_parity.eq(updates & held.repairs & analyses),
            self.done.eq(finishes),
            free.eq(finishes | free & ~load),
        ]
        return m
