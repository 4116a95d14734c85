"""The blocks that compute one pass over a tree, connected."""

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.core.datapath.known_bits import KnownBits
from dlscl_rtl.core.datapath.llr_pointers import LlrPointers
from dlscl_rtl.core.datapath.node_array import NodeArray
from dlscl_rtl.core.datapath.node_fetch import NodeFetch
from dlscl_rtl.core.datapath.partial_sums import PartialSums
from dlscl_rtl.core.datapath.path_state import PathState
from dlscl_rtl.core.datapath.pe_tree import PeTree
from dlscl_rtl.core.datapath.sequencer import Sequencer
from dlscl_rtl.core.datapath.word_collector import WordCollector
from dlscl_rtl.core.datapath.word_unit import WordUnit
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


class Datapath(wiring.Component):
    """Runs passes, as `Attempt` does, for all contexts.

    A context goes round a loop once for each node: fetch, PE tree, node decoder. Each of these serves another context
    while this one is elsewhere, so with enough contexts the busiest of them never rests. With a word unit as its node
    decoder, a context goes round once for each word, and the unit has a loop of its own for the nodes within it.

    Ports:
        orders: Passes to start.
        aborts: A context whose pass is to end with its present word.
        tree, nodes: Ask for the code's tree and its nodes.
        channel: Reads channel LLRs.
        traced: The paths that are traced back, for passes that follow one of them.
        words: The words of u that the paths have finished.
        metrics: The path metrics, beside each word.
        leaves: For the retry unit: the |L| of each word of a replay, and then its end.
        forks: For the retry unit: the forks of each node unit.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "orders": In(stream.Signature(layouts.order(p))),
                "aborts": In(pulses(p.contexts)),
                "tree": Out(signatures.tree_lookup(p)),
                "nodes": Out(signatures.node_lookup(p)),
                "channel": Out(signatures.channel_read(p)),
                "traced": In(pulses(layouts.traced_word(p))),
                "words": Out(pulses(layouts.finished_word(p))),
                "metrics": Out(layouts.per_path(p, layouts.metric(p))),
                **signatures.observations(p),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters.at_tree
        fetch = m.submodules.node_fetch = NodeFetch(p)
        sequencer = m.submodules.sequencer = Sequencer(p)
        state = m.submodules.path_state = PathState(p)
        pointers = m.submodules.llr_pointers = LlrPointers(p)
        tree = m.submodules.pe_tree = PeTree(p)
        sums = m.submodules.partial_sums = PartialSums(p)
        collector = m.submodules.word_collector = WordCollector(p)
        decoder: wiring.Component
        if self.parameters.word_unit:
            decoder = m.submodules.word_unit = WordUnit(self.parameters)
            connect(m, decoder.nodes, flipped(self.nodes))
        else:
            decoder = m.submodules.node_array = NodeArray(p)
            connect(m, fetch.nodes, flipped(self.nodes))

        for name in ("orders", "aborts", "tree"):
            connect(m, flipped(getattr(self, name)), getattr(fetch, name))
        connect(m, fetch.o, sequencer.i)
        connect(m, sequencer.steps, state.steps, pointers.steps, tree.steps, sums.steps, collector.steps)
        connect(m, state.paths, decoder.paths, pointers.paths, tree.paths, sums.paths, collector.paths)
        connect(m, tree.channel, flipped(self.channel))
        connect(m, collector.o, flipped(self.words))
        for decided, kept in zip(decoder.decisions, state.decisions, strict=True):
            connect(m, decided, kept)
        for inner, outer in zip(decoder.forks, self.forks, strict=True):
            connect(m, inner, flipped(outer))
        m.d.comb += [decoder.visit[name].eq(sequencer.steps.read[name]) for name, _ in layouts.visit(p)]
        m.d.comb += [
            fetch.decided.eq(state.decided),
            sequencer.decided.eq(state.decided),
            state.next_owners.eq(pointers.next_owners),
            tree.partial_sums.eq(sums.o),
            decoder.next_owners.eq(pointers.next_owners),
            decoder.llrs.eq(tree.o),
            decoder.known_bit.eq(0),
            collector.codewords.eq(sums.word_codewords),
            self.metrics.eq(collector.metrics),
        ]
        if p.forces_bits:
            known = m.submodules.known_bits = KnownBits(p)
            m.d.comb += [
                known.taken.valid.eq(fetch.o.valid & fetch.o.ready),
                known.taken.payload.eq(fetch.o.payload.node),
            ]
            m.d.comb += [known.llrs.eq(tree.o[0]), decoder.known_bit.eq(known.o.codeword[0])]
            connect(m, flipped(self.traced), known.traced)
            connect(m, sequencer.steps, known.steps)
            connect(m, known.o, sums.known)
            connect(m, known.leaves, flipped(self.leaves[0]))
        return m
