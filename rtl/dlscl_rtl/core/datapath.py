"""The blocks that compute one pass over a tree, connected."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.core.known_bits import KnownBits
from dlscl_rtl.core.llr_pointers import LlrPointers
from dlscl_rtl.core.node_dispatch import NodeDispatch
from dlscl_rtl.core.node_fetch import NodeFetch
from dlscl_rtl.core.node_units import add_node_units
from dlscl_rtl.core.parity import ParityRegisters
from dlscl_rtl.core.partial_sums import PartialSums
from dlscl_rtl.core.path_state import PathState
from dlscl_rtl.core.pe_tree import PeTree
from dlscl_rtl.core.sequencer import Sequencer
from dlscl_rtl.core.word_collector import WordCollector
from dlscl_rtl.core.word_unit import WordUnit
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.kinds import Kind
from dlscl_rtl.spec.parameters import CoreParameters


class Datapath(wiring.Component):
    """Runs passes, as `Attempt` does, for all frames in flight.

    A frame goes round a loop once for each node: fetch, PE tree, node unit. Each of these serves another frame while
    this one is elsewhere, so with enough frames the busiest of them never rests. With a word unit, a frame goes
    round once for each word, and the unit has a loop of its own for the nodes within it.

    Ports:
        orders: Passes to start.
        table: The code's nodes.
        channel: Reads channel LLRs.
        words: The words of u that the paths have finished.
        metrics: The path metrics, beside each word.
        hopeless: A context whose pass is to end with its present word. Only a core that stops early has this port.
        best_path: Reads a frame's best path. Only a core that flips has this port and the next.
        leaves: The |L| of a replay.
        forks: The forks of each node unit. Only a core that inverts has this port.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        members = {
            "orders": In(stream.Signature(layouts.order(p))),
            "table": Out(signatures.node_lookup(p)),
            "channel": Out(signatures.channel_read(p)),
            "words": Out(pulses(layouts.finished_word(p))),
            "metrics": Out(layouts.per_slot(p, layouts.metric(p))),
        }
        if p.stops_early:
            members["hopeless"] = In(pulses(p.contexts))
        if p.flips:
            members |= {"best_path": Out(signatures.best_path_read(p)), "leaves": Out(pulses(layouts.leaves(p)))}
        if p.inverts:
            members["forks"] = Out(signatures.fork_watch(p)).array(p.node_units)
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters.above_word if self.parameters.word_unit else self.parameters
        fetch = m.submodules.node_fetch = NodeFetch(p)
        sequencer = m.submodules.sequencer = Sequencer(p)
        state = m.submodules.path_state = PathState(p)
        pointers = m.submodules.llr_pointers = LlrPointers(p)
        tree = m.submodules.pe_tree = PeTree(p)
        sums = m.submodules.partial_sums = PartialSums(p)
        decider: Any
        if self.parameters.word_unit:
            decider = m.submodules.word_unit = WordUnit(self.parameters)
        else:
            decider = m.submodules.node_dispatch = NodeDispatch(p)
        collector = m.submodules.word_collector = WordCollector(p)
        followers: list[Any] = [pointers, tree, sums, collector]  # of the steps, and of the list

        connect(m, flipped(self.orders), fetch.orders)
        if not self.parameters.word_unit:
            connect(m, fetch.table, flipped(self.table))
        if p.stops_early:
            connect(m, flipped(self.hopeless), fetch.hopeless)
        connect(m, fetch.o, sequencer.i)
        connect(m, tree.channel, flipped(self.channel))
        connect(m, collector.o, flipped(self.words))
        m.d.comb += [
            fetch.decided.eq(state.decided),
            sequencer.decided.eq(state.decided),
            state.next_owners.eq(pointers.next_owners),
            tree.partial_sums.eq(sums.o),
            collector.codewords.eq(sums.word_codewords),
            self.metrics.eq(collector.metrics),
        ]

        if self.parameters.word_unit:
            self._decide_words(m, decider, fetch, sequencer, state)
        else:
            parity = self._decide_nodes(m, decider, state)
            followers += [decider, *parity]
            if p.flips:
                self._follow_best_path(m, fetch, sequencer, [sums, *parity])
                connect(m, decider.leaves, flipped(self.leaves))
        m.d.comb += [decider.next_owners.eq(pointers.next_owners), decider.llrs.eq(tree.o)]
        connect(m, sequencer.steps, state.steps, *(block.steps for block in followers))
        connect(m, state.paths, *(block.paths for block in followers))
        return m

    def _decide_nodes(self, m: Module, dispatch: NodeDispatch, state: PathState) -> list[Any]:
        """The PE tree goes all the way down to each node. Returns the parity registers, if there are any."""
        p = self.parameters
        add_node_units(m, p, dispatch, state, self)
        if not p.has_parity:
            m.d.comb += dispatch.parity_bits.eq(0)
            return []
        parity = m.submodules.parity = ParityRegisters(p)
        m.d.comb += dispatch.parity_bits.eq(parity.o)
        return [parity]

    def _decide_words(
        self, m: Module, unit: WordUnit, fetch: NodeFetch, sequencer: Sequencer, state: PathState
    ) -> None:
        """The PE tree stops at each word. To its fetch that is a rate-1 node: one in which any bit may be set."""
        p, table = self.parameters, self.table
        connect(m, sequencer.steps, unit.steps)
        connect(m, unit.o, state.decisions[0])
        m.d.comb += [
            table.context.eq(fetch.table.context),
            fetch.table.length.eq(table.length),
            fetch.table.first.eq(table.first[p.word_stage :].shift_left(p.word_stage)),
            fetch.table.has_parity.eq(table.has_parity),
            fetch.table.entry.kind.eq(Kind.RATE1),
            fetch.table.entry.stage.eq(p.word_stage),
            table.entry_context.eq(unit.table.context),
            table.position.eq(unit.table.position),
            unit.table.entry.eq(table.entry),
        ]
        if p.inverts:
            for inner, outer in zip(unit.forks, self.forks, strict=True):
                connect(m, inner, flipped(outer))

    def _follow_best_path(self, m: Module, fetch: NodeFetch, sequencer: Sequencer, readers: list[Any]) -> None:
        """A retry by flips, and a replay, take their bits from the first attempt's best path."""
        known = m.submodules.known_bits = KnownBits(self.parameters)
        m.d.comb += [known.taken.valid.eq(fetch.o.valid & fetch.o.ready), known.taken.payload.eq(fetch.o.payload.node)]
        connect(m, sequencer.steps, known.steps)
        connect(m, known.best_path, flipped(self.best_path))
        connect(m, known.o, *(block.known for block in readers))
