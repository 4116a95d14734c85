"""Handing a node's LLRs to a node unit."""

from collections.abc import Callable

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.logic.gates import one_hot_select
from dlscl_rtl.logic.minimum import find_smallest
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.kinds import Kind, Rule, has_trait, rules
from dlscl_rtl.spec.parameters import CoreParameters


class NodeDispatch(wiring.Component):
    """Puts together all that a node unit needs, in the execute cycle of a node's last step.

    It reads the table of kinds, so the node units know only how to sum, repair and fork. It also does the
    normalisation: the smallest path metric is found in the read cycle and subtracted from all in the next.

    Ports:
        steps: The steps.
        paths: The list, for the step in its read cycle.
        next_owners: For each slot, whose LLR memory the frame's next step needs; in the read cycle.
        parity_bits: For each slot, the 5G parity-check bit at this node; in the read cycle.
        llrs: The PE tree's results.
        requests: One stream for each node unit. A unit serves consecutive contexts.
        leaves: The |L| of each word of a replay, and then its end. It is unused unless the core flips.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "steps": In(signatures.steps(p)),
                "paths": In(signatures.paths(p)),
                "next_owners": In(layouts.per_slot(p, p.slots)),
                "parity_bits": In(p.list_size),
                "llrs": In(layouts.per_slot(p, layouts.llr_word(p))),
                "requests": Out(pulses(layouts.node_request(p))).array(p.node_units),
                "leaves": Out(pulses(layouts.leaves(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, read, node, lanes = self.parameters, self.steps.read, self.steps.read.node, self.parameters.limits.size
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
        for slot, (own, path) in enumerate(zip(early.paths, self.paths.slots, strict=True)):
            m.d.comb += [own.metric.eq(path.metric), own.owner.eq(self.next_owners[slot])]
            m.d.comb += own.frozen_bit.eq((node.kind == Kind.PARITY) & self.parity_bits[slot])
        smallest, _ = find_smallest(m, [path.metric.value for path in self.paths.slots], "metric")
        smallest = delayed(m, smallest, "smallest_metric")

        held = delayed(m, early, "held")
        request = Signal.like(early)
        m.d.comb += request.eq(held)
        for own, before, llrs in zip(request.paths, held.paths, self.llrs, strict=True):
            m.d.comb += own.llrs.eq(Cat(list(llrs)[:: p.pes // lanes]))
            m.d.comb += own.metric.value.eq(before.metric.value - smallest if p.list_size > 1 else 0)
        decides = read.closes & has_trait(p, node.kind, lambda rule: rule.decided)
        for unit, port in enumerate(self.requests):
            m.d.sync += port.valid.eq(decides & (node.context[exact_log2(p.frames_per_unit) :] == unit))
            m.d.comb += port.payload.eq(request)

        leaves = self.leaves.payload
        m.d.sync += [self.leaves.valid.eq(read.closes & node.in_replay), leaves.ended.eq(node.kind == Kind.END)]
        m.d.sync += leaves.word.eq(node.position[p.word_stage :])
        m.d.comb += leaves.magnitudes.eq(Cat(llr.magnitude for llr in self.llrs[0]))
        return m

    def _by_kind_and_size(self, number: Callable[[Rule, int], int]) -> Value:
        node = self.steps.read.node
        return one_hot_select(
            ((node.kind == rule.kind) & node.size[exact_log2(size)], number(rule, size))
            for rule in rules(self.parameters)
            for size in rule.sizes
            if number(rule, size)
        )
