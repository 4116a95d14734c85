"""Handing a node's LLRs to a node unit."""

from collections.abc import Callable

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.logic.gates import named, one_hot_select
from dlscl_rtl.logic.minimum import find_smallest
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delay_line, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.kinds import Rule, has_trait, is_decided, rules
from dlscl_rtl.spec.parameters import CoreParameters


class NodeDispatch(wiring.Component):
    """Puts together all that a node unit needs, `latency` cycles after a node closes.

    It reads the table of kinds, so the node units know only how to sum, repair and fork. It also does the
    normalisation: the smallest path metric is found in the read cycle and subtracted from all in the next.

    Half of all nodes are left children, whose last step would be an f on a few lanes of the PE tree. Nothing reads that
    step's result again. So a core that merges f leaves the step out, and computes it here from the parent's LLRs.

    Ports:
        visit: The node whose step is in its read cycle.
        paths: The list in that cycle.
        next_owners: For each path, whose LLR memory the attempt's next step needs; in the read cycle.
        llrs: The PE tree's results.
        requests: One stream for each node unit. A unit serves consecutive contexts.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "visit": In(layouts.visit(p)),
                "paths": In(signatures.paths(p)),
                "next_owners": In(layouts.per_path(p, p.path_indices)),
                "llrs": In(layouts.per_path(p, layouts.llr_word(p))),
                "requests": Out(pulses(layouts.node_request(p))).array(p.node_units),
            }
        )

    @staticmethod
    def latency(p: CoreParameters) -> int:
        return 1 + p.merges_f

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, node, lanes = self.parameters, self.visit.node, self.parameters.limits.size
        early = Signal(layouts.node_request(p))
        # A node of 2^t bits lies on every (lanes / 2^t)-th lane.
        smallest_user = [exact_log2(lanes // (lane & -lane or lanes)) for lane in range(lanes)]
        m.d.comb += [
            early.context.eq(node.context),
            early.used.eq(Cat(node.size[t:].any() for t in smallest_user)),
            early.repeats.eq(has_trait(p, node.kind, lambda rule: rule.repeats)),
            early.repairs.eq(has_trait(p, node.kind, lambda rule: rule.repairs)),
            early.frozen.eq(has_trait(p, node.kind, lambda rule: rule.frozen)),
            early.forks.eq(self._by_kind_and_size(Rule.forks)),
            early.fork_position.eq(node.position | self._by_kind_and_size(Rule.first_fork)),
        ]
        for index, (own, path) in enumerate(zip(early.paths, self.paths.slots, strict=True)):
            m.d.comb += [own.metric.eq(path.metric), own.owner.eq(self.next_owners[index])]
        smallest, _ = find_smallest(m, [path.metric.value for path in self.paths.slots], "metric")
        smallest = delayed(m, smallest, "smallest_metric")

        held = delayed(m, early, "held")
        request = Signal.like(early)
        m.d.comb += request.eq(held)
        for own, before, llrs in zip(request.paths, held.paths, self.llrs, strict=True):
            m.d.comb += own.llrs.eq(Cat(list(llrs)[:: p.pes // lanes]))
            m.d.comb += own.metric.value.eq(before.metric.value - smallest if p.list_size > 1 else 0)
        if p.merges_f:
            request = self._merge_f(m, request)
        decides = self.visit.closes & is_decided(p, node.kind)
        for unit, port in enumerate(self.requests):
            is_own = decides & (node.context[exact_log2(p.frames_per_unit) :] == unit)
            m.d.comb += port.valid.eq(delay_line(m, is_own, f"valid_{unit}", self.latency(p), reset=True)[-1])
            m.d.comb += port.payload.eq(request)
        return m

    def _merge_f(self, m: Module, request: data.View) -> data.View:
        """`request` a cycle later. A merged node's LLRs are `FixedPoint.f` of the two halves of its parent's."""
        p, lanes = self.parameters, self.parameters.limits.size
        merged = delay_line(m, self.visit.node.merged, "merged", 2)[-1]
        held, parents = delayed(m, request, "unmerged"), delayed(m, self.llrs, "parents")
        result = Signal.like(request)
        m.d.comb += result.eq(held)
        for index, (own, parent) in enumerate(zip(result.paths, parents, strict=True)):
            # A node of a whole word is never merged, so where nodes can be that large, the odd lanes need no f.
            for lane in range(0, lanes, 1 + (lanes == p.pes)):
                a, b = (parent[(lane * p.pes // lanes + half * p.pes) // 2] for half in range(2))
                smaller = Mux(
                    named(m, a.magnitude < b.magnitude, f"a_smaller_{index}_{lane}"), a.magnitude, b.magnitude
                )
                with m.If(merged):
                    m.d.comb += own.llrs[lane].eq(Cat(smaller, a.sign ^ b.sign))
        return result

    def _by_kind_and_size(self, number: Callable[[Rule, int], int]) -> Value:
        node = self.visit.node
        return one_hot_select(
            ((node.kind == rule.kind) & node.size[exact_log2(size)], number(rule, size))
            for rule in rules(self.parameters)
            for size in rule.sizes
            if number(rule, size)
        )
