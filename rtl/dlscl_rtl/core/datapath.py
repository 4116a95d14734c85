"""The blocks that compute one pass over a tree, connected."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.core.known_bits import KnownBits
from dlscl_rtl.core.llr_pointers import LlrPointers
from dlscl_rtl.core.node_dispatch import NodeDispatch
from dlscl_rtl.core.node_fetch import NodeFetch
from dlscl_rtl.core.parity import ParityRegisters
from dlscl_rtl.core.partial_sums import PartialSums
from dlscl_rtl.core.path_state import PathState
from dlscl_rtl.core.pe_tree import PeTree
from dlscl_rtl.core.sequencer import Sequencer
from dlscl_rtl.core.word_collector import WordCollector
from dlscl_rtl.logic.queue import Queue, pulses
from dlscl_rtl.node.list_unit import ListNodeUnit
from dlscl_rtl.node.single_unit import SingleNodeUnit
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import FRAMES_PER_NODE_UNIT, CoreParameters


def node_queue_depth(p: CoreParameters) -> int:
    """Each of a node unit's frames may have one node waiting. A lone frame always finds its unit free."""
    return min(p.frames, FRAMES_PER_NODE_UNIT) * (p.frames > 1)


class Datapath(wiring.Component):
    """Runs passes, as `Attempt` does, for all frames in flight.

    A frame goes round a loop once for each node: fetch, PE tree, node unit. Each of these serves another frame while
    this one is elsewhere, so with enough frames the busiest of them never rests.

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
        p = self.parameters
        fetch = m.submodules.node_fetch = NodeFetch(p)
        sequencer = m.submodules.sequencer = Sequencer(p)
        state = m.submodules.path_state = PathState(p)
        pointers = m.submodules.llr_pointers = LlrPointers(p)
        tree = m.submodules.pe_tree = PeTree(p)
        sums = m.submodules.partial_sums = PartialSums(p)
        dispatch = m.submodules.node_dispatch = NodeDispatch(p)
        collector = m.submodules.word_collector = WordCollector(p)
        followers: list[Any] = [pointers, tree, sums, dispatch, collector]  # of the steps, and of the list
        need_known_bits: list[Any] = [sums]

        connect(m, flipped(self.orders), fetch.orders)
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
            dispatch.next_owners.eq(pointers.next_owners),
            dispatch.llrs.eq(tree.o),
            tree.partial_sums.eq(sums.o),
            collector.codewords.eq(sums.word_codewords),
            self.metrics.eq(collector.metrics),
        ]

        for index in range(p.node_units):
            queue = m.submodules[f"node_queue_{index}"] = Queue(layouts.node_request(p), node_queue_depth(p))
            unit = m.submodules[f"node_unit_{index}"] = ListNodeUnit(p) if p.forks else SingleNodeUnit(p)
            connect(m, dispatch.requests[index], queue.i)
            connect(m, queue.o, unit.i)
            connect(m, unit.o, state.decisions[index])
            if p.inverts:
                connect(m, unit.forks, flipped(self.forks[index]))

        if p.has_parity:
            parity = m.submodules.parity = ParityRegisters(p)
            followers.append(parity)
            need_known_bits.append(parity)
            m.d.comb += dispatch.parity_bits.eq(parity.o)
        else:
            m.d.comb += dispatch.parity_bits.eq(0)
        if p.flips:
            known = m.submodules.known_bits = KnownBits(p)
            m.d.comb += [
                known.taken.valid.eq(fetch.o.valid & fetch.o.ready),
                known.taken.payload.eq(fetch.o.payload.node),
            ]
            connect(m, sequencer.steps, known.steps)
            connect(m, known.best_path, flipped(self.best_path))
            connect(m, known.o, *(block.known for block in need_known_bits))
            connect(m, dispatch.leaves, flipped(self.leaves))
        connect(m, sequencer.steps, state.steps, *(block.steps for block in followers))
        connect(m, state.paths, *(block.paths for block in followers))
        return m
