"""The node unit of a list."""

from amaranth import Assert, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.logic.gates import named, one_hot_select, pick
from dlscl_rtl.logic.minimum import find_smallest
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delay_line, delayed
from dlscl_rtl.node.path_metric import PathMetricUnit
from dlscl_rtl.node.phases import NodePhases, interleaves
from dlscl_rtl.node.reliability import ReliabilityUnit, hard_decisions
from dlscl_rtl.node.sorter import Sorter
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters

GAP_DELAY = 3  # from a fork to its gap


class ListNodeUnit(wiring.Component):
    """Decides one node for all paths at once, as `Attempt._decode_node` does. `node_cycles` gives its latency.

    It keeps nothing from one node to the next, so any context may use it. A path's LLRs stay in the reliability unit
    where they were loaded, and a path that has changed its index reaches them through its origin.

    Ports:
        i: Nodes to decide.
        o: The list after each.
        forks: Asks whether to flip each fork, and reports its gap. Only a core that shifts its pruning has this port.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "i": In(stream.Signature(layouts.node_request(p))),
                "o": Out(pulses(layouts.decision(p))),
                **({"forks": Out(signatures.fork_watch(p))} if p.shifts_pruning else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, request = self.parameters, self.i.payload
        phases = m.submodules.phases = NodePhases(p)
        sorter = m.submodules.sorter = Sorter(list_size=p.list_size, bits=p.metric_bits + 1)
        connect(m, flipped(self.i), phases.i)
        readers, units = [ReliabilityUnit(p) for _ in p.path_indices], [PathMetricUnit(p) for _ in p.path_indices]
        found = [reader.least_reliable for reader in readers]
        repairs = phases.update.valid & phases.update.action.repairs
        found_first = [self._kept_for_node(m, bit, repairs, i) for i, bit in enumerate(found)]

        for index, (given, reader, unit) in enumerate(zip(request.paths, readers, units, strict=True)):
            m.submodules[f"reliability_{index}"], m.submodules[f"path_metric_{index}"] = reader, unit
            loaded = Signal(layouts.path(p), name=f"loaded_{index}")
            # Flipping a fork gives each index to the loser of its contest.
            shifted = Mux(self.forks.flip, sorter.rivals[index], 0) if p.shifts_pruning else 0
            winner = named(m, Mux(phases.fork.action.forks, sorter.beaten[index] ^ shifted, 0), f"winner_{index}")
            m.d.comb += [
                reader.load.eq(self.i.ready & (self.i.valid | interleaves(p))),
                reader.llrs.eq(given.llrs),
                reader.used.eq(request.used),
                reader.search.eq(phases.search.valid),
                loaded.metric.eq(given.metric),
                loaded.codeword.eq(Mux(request.frozen, 0, hard_decisions(given.llrs) & request.used)),
                loaded.origin.eq(index),
                loaded.owner.eq(given.owner),
                unit.opens.eq(phases.search.opens),
                unit.loaded.eq(delayed(m, loaded, f"searched_{index}") if p.limits.size > 1 else loaded),
                unit.action.eq(phases.update.action),
                unit.ends_early.eq(phases.ends_early),
                unit.penalties.eq(reader.penalties),
                unit.own_least.eq(reader.least_reliable),
                unit.next_least.eq(pick(m, unit.origin, found, f"next_least_{index}")),
                unit.least_of_all.eq(pick(m, unit.origin, found_first, f"first_least_{index}")),
                unit.replaced.eq(winner.any()),
                unit.rival.eq(one_hot_select(zip(winner, (each.challenger for each in units), strict=True))),
                sorter.incumbents[index].eq(unit.keys.path),
                sorter.challengers[index].eq(unit.keys.challenger),
                self.o.payload.paths[index].eq(unit.following),
            ]
        m.d.comb += [self.o.valid.eq(phases.done), self.o.payload.context.eq(phases.fork.context)]
        is_ordered = Cat(unit.keys.challenger.as_value() >= unit.keys.path.as_value() for unit in units).all()
        with m.If(phases.update.valid & phases.update.action.forks):
            m.d.sync += Assert(is_ordered, "a challenger is better than its own path, which the sorter cannot rank")
            empty = Cat(unit.keys.path.empty for unit in units)
            m.d.sync += Assert(~(empty[:-1] & ~empty[1:]).any(), "the list has a path behind an empty place")
        if p.shifts_pruning:
            self._report_gaps(m, phases, sorter, units)
        return m

    def _kept_for_node(self, m: Module, bit: data.View, repairs: Value, index: int) -> data.View:
        """The `bit` of the last update that `repairs`, in the later updates of the same node."""
        if not interleaves(self.parameters):
            return delayed(m, bit, f"least_of_all_{index}", enable=repairs)
        kept = Signal.like(bit, name=f"least_of_all_{index}", reset_less=True)
        m.d.sync += kept.eq(delayed(m, Mux(repairs, bit, kept), f"least_resting_{index}"))
        return kept

    def _report_gaps(self, m: Module, phases: NodePhases, sorter: Sorter, units: list[PathMetricUnit]) -> None:
        forks, gap, fork = self.forks, self.forks.gaps.payload, phases.fork
        m.d.comb += [forks.context.eq(phases.update.context), forks.position.eq(phases.update.fork_position)]
        incumbents = [unit.incumbent.path.metric.value for unit in units]
        challengers = [unit.challenger.path.metric.value for unit in units]
        dropped: list[Value] = []
        for index, incumbent in enumerate(incumbents):
            rival = one_hot_select(zip(sorter.rivals[index], challengers, strict=True))
            dropped.append(delayed(m, Mux(sorter.beaten[index].any(), incumbent, rival), f"dropped_{index}"))
        # No challenger is better than its own path, so the best path is always kept.
        best_kept = delay_line(m, find_smallest(m, incumbents, "kept")[0], "best_kept", 2)[-1]
        best_dropped = delayed(m, find_smallest(m, dropped, "dropped")[0], "best_dropped")
        m.d.sync += gap.gap.eq(best_dropped - best_kept)

        # The list fills from index 0 up, so it is full when its last place is.
        is_full = ~units[-1].incumbent.path.metric.empty
        valid = delay_line(m, fork.valid & fork.action.forks & is_full, "valid", GAP_DELAY, reset=True)
        m.d.comb += [forks.gaps.valid.eq(valid[-1]), forks.settled.eq(~Cat(valid[1:]).any())]
        m.d.comb += gap.context.eq(delay_line(m, fork.context, "context", GAP_DELAY)[-1])
        m.d.comb += gap.position.eq(delay_line(m, fork.fork_position, "position", GAP_DELAY)[-1])
