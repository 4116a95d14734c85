"""Each context's list between two nodes."""

from amaranth import Assert, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.logic.gates import fold, one_hot, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.kinds import Kind
from dlscl_rtl.spec.parameters import CoreParameters


def first_list(p: CoreParameters) -> data.Const:
    """The list before any decision: one path at index 0, and empty copies of it at the others."""
    empty = {"metric": {"value": (1 << p.metric_bits) - 1, "empty": 1}}
    return layouts.per_path(p, layouts.path(p)).const([{}, *[empty] * (p.list_size - 1)])


class DecisionStore(wiring.Component):
    """Keeps the latest decision of each context. Each node unit writes to a RAM of its own.

    Ports:
        decisions: One stream for each node unit.
        decided: A bit for each context, set in the cycle of its decision.
        context: Whose list is wanted.
        is_first: No node of that attempt has been decided yet.
        o: That list, within the cycle.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "decisions": In(pulses(layouts.decision(p))).array(p.node_units),
                "decided": Out(p.frames),
                "context": In(p.contexts),
                "is_first": In(1),
                "o": Out(layouts.per_path(p, layouts.path(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, within = self.parameters, exact_log2(self.parameters.frames_per_unit)
        masks = [one_hot(each.payload.context, p.frames, enable=each.valid) for each in self.decisions]
        m.d.comb += self.decided.eq(fold(lambda a, b: a | b, masks))
        kept = []
        for unit, decision in enumerate(self.decisions):
            lists = PerFrame(m, f"lists_{unit}", self.o.shape(), min(p.frames, p.frames_per_unit))
            lists.write(decision.payload.context[:within], decision.payload.paths, enable=decision.valid)
            kept.append(lists.read(self.context[:within]))
            is_own = decision.payload.context[within:] == unit
            m.d.sync += Assert(~decision.valid | is_own, "a node unit decided for a context of another")
        m.d.comb += self.o.eq(Mux(self.is_first, first_list(p), pick(m, self.context[within:], kept, "recalled")))
        return m


class PathState(wiring.Component):
    """Keeps the node units' decisions, and shows each step the list of its context.

    In the read cycle of a node's first step, `paths` is the decision on the node before. All blocks then follow each
    path's `origin` once, so for the later steps the origin is the path's own index.

    Ports:
        steps: The steps.
        decisions: One stream for each node unit.
        next_owners: For each path, whose LLR memory the next step of the context that is being read needs.
        decided: A bit for each context, set in the cycle of its decision.
        paths: The list, for the step in its read cycle. These are registers.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "steps": In(signatures.steps(p)),
                "decisions": In(pulses(layouts.decision(p))).array(p.node_units),
                "next_owners": In(layouts.per_path(p, p.path_indices)),
                "decided": Out(p.frames),
                "paths": Out(signatures.paths(p)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, issue = self.parameters, self.steps.issue
        paths = Signal(self.paths.slots.shape(), reset_less=True)
        m.d.comb += self.paths.slots.eq(paths)

        with m.If(self.steps.read.stage.any()):
            for index, path in enumerate(paths):
                m.d.sync += [path.origin.eq(index), path.owner.eq(self.next_owners[index])]
        if p.frames == 1:
            # No other context needs these registers, so the decision goes straight into them.
            self._take_at_once(m, paths)
            with m.If(issue.opens & ~issue.node.after_decision):
                m.d.sync += paths.eq(first_list(p))
            return m
        store = m.submodules.store = DecisionStore(p)
        for given, port in zip(self.decisions, store.decisions, strict=True):
            wiring.connect(m, wiring.flipped(given), port)
        m.d.comb += [store.context.eq(issue.node.context), store.is_first.eq(~issue.node.after_decision)]
        m.d.comb += self.decided.eq(store.decided)
        with m.If(issue.opens):
            m.d.sync += paths.eq(store.o)
        return m

    def _take_at_once(self, m: Module, paths: data.View) -> None:
        """The next node starts before a rate-0 node is decided, so of that decision only the metrics are taken."""
        read, decision = self.steps.read, self.decisions[0]
        m.d.comb += self.decided.eq(decision.valid)
        is_rate0 = (read.node.kind == Kind.RATE0) & self.parameters.overlaps_rate0
        only_metrics = delayed(m, is_rate0, "only_metrics", enable=read.closes)
        for path, decided in zip(paths, decision.payload.paths, strict=True):
            with m.If(decision.valid):
                m.d.sync += path.metric.eq(decided.metric)
            with m.If(read.closes & is_rate0):
                m.d.sync += path.codeword.eq(0)
            with m.Elif(decision.valid & ~only_metrics):
                m.d.sync += [path[name].eq(decided[name]) for name in ("codeword", "origin", "owner")]
