"""The operations that a list goes through at a node, and their pipeline."""

from amaranth import Assert, Module, Mux, Signal
from amaranth.hdl import ValueLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.kinds import Rule
from dlscl_rtl.spec.parameters import CoreParameters

# What the path metric units do in an operation.
ACTION = data.StructLayout(
    {
        "repairs": 1,  # make an SPC node's parity even
        "forks": 1,  # compute each challenger's metric, and prune
        "repeats": 1,  # the node's bits are all equal
        "keeps_parity": 1,  # the node is an SPC node
    }
)


def operation(p: CoreParameters) -> data.StructLayout:
    """One pass through a node unit: an SPC node's repair, a fork, or the metric update of a frozen node."""
    return data.StructLayout(
        {
            "valid": 1,
            "action": ACTION,
            "opens": 1,  # the node's first operation
            "closes": 1,
            "context": p.contexts,
            "forks_left": layouts.node_request(p)["forks"].shape,  # this one included
            "fork_position": p.stages,
        }
    )


def interleaves(p: CoreParameters) -> bool:
    """Whether two nodes share a node unit, each in every other cycle."""
    return p.frames > 1


def operations(rule: Rule, size: int) -> int:
    """How many a node takes. A unit that interleaves starts one in every cycle."""
    return rule.repairs + max(rule.forks(size), 1)


def node_cycles(p: CoreParameters, rule: Rule, size: int) -> int:
    """From the cycle in which a list's node unit loads a node to that of its decision."""
    without_fork = operations(rule, size) - rule.forks(size)
    return (p.limits.size > 1) + 2 * rule.forks(size) + (1 + interleaves(p)) * without_fork


class NodePhases(wiring.Component):
    """Sends a node's operations through three phases, one a cycle: search, update and fork.

    The search finds each path's next least reliable bit, and sums its LLRs; a core with only leaves skips it. The
    update computes the metric of each path and of its challenger, and compares them all. The fork ranks them, and
    copies the winners.

    An operation needs the list that the one before has left, so a node starts one in every other cycle. Among several
    contexts, a second node takes the cycles in between, and every phase works in every cycle. A lone context has
    nothing to fill them with, so there an operation that does not fork ends with its update, a cycle early.

    Ports:
        i: Requests. One is taken whenever no operation of an earlier node must start in the next cycle.
        search, update, fork: The operation in each phase. With only leaves, `search` is that of the request on `i`.
        ends_early: The operation in `update` ends there.
        done: A node's last cycle.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "i": In(stream.Signature(layouts.node_request(p))),
                **{name: Out(operation(p)) for name in ("search", "update", "fork")},
                "ends_early": Out(1),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, request, search, update = self.parameters, self.i.payload, self.search, self.update
        first = Signal(operation(p))
        m.d.comb += [
            first.valid.eq(self.i.valid),
            first.action.repairs.eq(request.repairs),
            first.action.forks.eq(~request.repairs & ~request.frozen),
            first.action.repeats.eq(request.repeats),
            first.action.keeps_parity.eq(request.repairs),
            first.opens.eq(1),
            first.closes.eq(request.frozen | ~request.repairs & (request.forks == 1)),
            first.context.eq(request.context),
            first.forks_left.eq(request.forks),
            first.fork_position.eq(request.fork_position),
        ]
        m.d.sync += Assert(~self.i.valid | request.frozen | (request.forks != 0), "a node with information has no fork")
        going_on = Signal.like(update)
        m.d.comb += self.ends_early.eq(update.valid & ~update.action.forks & (not interleaves(p)))
        m.d.comb += [going_on.eq(update), going_on.valid.eq(update.valid & ~self.ends_early)]
        if p.limits.size == 1:  # a leaf has one operation
            m.d.comb += [search.eq(first), self.i.ready.eq(1)]
        else:
            # A lone context's repair ends early, so its first fork follows directly.
            is_repair = search.valid & search.action.repairs & (not interleaves(p))
            before = operation(p)(named(m, Mux(is_repair, search, going_on), "before"))
            m.d.comb += self.i.ready.eq(~before.valid | before.closes)
            m.d.comb += search.eq(self._register(m, Mux(self.i.ready, first, self._after(m, before)), "searching"))
        m.d.comb += update.eq(self._register(m, search, "updating"))
        m.d.comb += self.fork.eq(self._register(m, going_on, "forking"))
        m.d.comb += self.done.eq(self.ends_early & update.closes | self.fork.valid & self.fork.closes)
        return m

    def _after(self, m: Module, before: data.View) -> data.View:
        """The fork that follows an operation."""
        after, forked = Signal.like(before, name="after"), before.action.forks
        m.d.comb += [
            after.eq(before),
            after.action.repairs.eq(0),
            after.action.forks.eq(1),
            after.action.repeats.eq(0),
            after.opens.eq(0),
            after.closes.eq(before.forks_left == Mux(forked, 2, 1)),
            after.forks_left.eq(before.forks_left - forked),
            after.fork_position.eq(before.fork_position + forked),
        ]
        return after

    def _register(self, m: Module, value: ValueLike, name: str) -> data.View:
        """An operation a cycle later. Only `valid` needs a reset."""
        given, result = operation(self.parameters)(value), Signal(operation(self.parameters), name=name)
        m.d.comb += result.eq(delayed(m, given, f"{name}_held"))
        m.d.comb += result.valid.eq(delayed(m, given.valid, f"{name}_valid", reset=True))
        return result
