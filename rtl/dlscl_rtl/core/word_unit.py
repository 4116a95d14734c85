"""The blocks that decode the stages below a word, connected."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.core.node_dispatch import NodeDispatch
from dlscl_rtl.core.node_units import add_node_units
from dlscl_rtl.core.parity import ParityRegisters
from dlscl_rtl.core.path_state import PathState
from dlscl_rtl.core.word_fetch import WordFetch
from dlscl_rtl.core.word_sums import WordSums
from dlscl_rtl.core.word_tree import WordTree
from dlscl_rtl.logic.gates import named, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, delay_line, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.kinds import Kind
from dlscl_rtl.spec.parameters import CoreParameters


class WordUnit(wiring.Component):
    """Decides a whole word for all paths, node by node. To the PE tree it is a node unit whose nodes are words.

    A step below a word takes the PE tree a whole cycle for a few of its lanes, and a wide tree spends nearly half of
    its cycles so. This unit takes those steps off it, and works beside it on other frames.

    A word's LLRs stay in the slots in which they arrived. Within the word, a path's `owner` names the slot of its
    own, which at the end is also the slot that the path had when the word began.

    Ports:
        steps: The PE tree's steps.
        next_owners: For each slot, whose LLR memory the frame's next step needs; in the read cycle.
        llrs: The PE tree's results.
        table: The code's nodes.
        o: The list after each word.
        forks: The forks of each node unit. Only a core that inverts has this port.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "steps": In(signatures.steps(p)),
                "next_owners": In(layouts.per_slot(p, p.slots)),
                "llrs": In(layouts.per_slot(p, layouts.llr_word(p))),
                "table": Out(signatures.entry_lookup(p)),
                "o": Out(pulses(layouts.decision(p.above_word))),
                **({"forks": Out(signatures.fork_watch(p)).array(p.node_units)} if p.inverts else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, read = self.parameters, self.steps.read
        fetch = m.submodules.word_fetch = WordFetch(p)
        state = m.submodules.path_state = PathState(p.at_nodes)
        sums = m.submodules.word_sums = WordSums(p)
        dispatch = m.submodules.node_dispatch = NodeDispatch(p.at_nodes)
        add_node_units(m, p, dispatch, state, self)
        connect(m, fetch.table, flipped(self.table))
        connect(m, fetch.turns, sums.turns)
        connect(m, state.paths, sums.paths)
        picked, turn = fetch.picked.payload, fetch.turns.payload
        m.d.comb += [
            fetch.arrivals.valid.eq(read.closes & (read.node.kind != Kind.END)),
            fetch.arrivals.payload.eq(read.node),
            fetch.decided.eq(state.decided),
            # Each turn recalls its frame's last decision, as a node's first step does. No other step follows.
            state.steps.issue.opens.eq(1),
            state.steps.issue.node.context.eq(picked.context),
            state.steps.issue.node.after_decision.eq(~picked.first),
            state.steps.read.eq(0),
            state.next_owners.eq(0),
        ]

        words = PerFrame(m, "words", self.llrs.shape(), p.frames)
        executing = delayed(m, fetch.arrivals.valid, "executing", reset=True)
        words.write(delayed(m, read.node.context, "executed_context"), self.llrs, enable=executing)
        own_words = list(words.read(turn.context))
        owners = []
        for slot, path in enumerate(state.paths.slots):
            tree = m.submodules[f"word_tree_{slot}"] = WordTree(p)
            owners.append(named(m, Mux(turn.opens, slot, path.owner)[: len(path.owner)], f"owner_{slot}"))
            m.d.comb += [
                tree.llrs.eq(pick(m, owners[-1], own_words, f"word_{slot}")),
                tree.bits.eq(sums.o[slot]),
                tree.offset.eq(turn.offset),
                tree.size.eq(fetch.nodes.payload.size),
                dispatch.llrs[slot].eq(tree.o),
            ]
        self._dispatch(m, dispatch, fetch.nodes, state.paths.slots, Cat(owners))
        self._hand_back(m, fetch, state.paths.slots, sums.codewords)
        return m

    def _dispatch(self, m: Module, dispatch: NodeDispatch, nodes: Any, slots: Any, owners: Value) -> None:
        """Shows each node as a single step, whose execute cycle is that of the word tree's last row."""
        p, stages = self.parameters.at_nodes, self.parameters.word_stage
        step = Signal(layouts.step(p))
        m.d.comb += [step.node.eq(nodes.payload), step.opens.eq(nodes.valid), step.closes.eq(nodes.valid)]
        issue, read = delay_line(m, step, "step", stages - 2, reset=True)[-2:]
        paths = delay_line(m, slots, "paths", stages - 1)[-1]
        m.d.comb += dispatch.next_owners.eq(delay_line(m, owners, "owners", stages - 1)[-1])
        followers: list[Any] = [dispatch]
        if p.has_parity:
            parity = m.submodules.parity = ParityRegisters(p)
            followers.append(parity)
        m.d.comb += dispatch.parity_bits.eq(parity.o if p.has_parity else 0)
        for block in followers:
            m.d.comb += [block.steps.issue.eq(issue), block.steps.read.eq(read), block.paths.slots.eq(paths)]

    def _hand_back(self, m: Module, fetch: WordFetch, slots: Any, codewords: Any) -> None:
        turn = fetch.turns.payload
        next_owners = PerFrame(m, "owners_above", self.next_owners.shape(), self.parameters.frames)
        next_owners.write(fetch.arrivals.payload.context, self.next_owners, enable=fetch.arrivals.valid)
        above = list(next_owners.read(turn.context))
        m.d.comb += [self.o.valid.eq(fetch.turns.valid & turn.closes), self.o.payload.context.eq(turn.context)]
        for slot, (path, decided) in enumerate(zip(slots, self.o.payload.paths, strict=True)):
            m.d.comb += [
                decided.metric.eq(path.metric),
                decided.codeword.eq(codewords[slot]),
                decided.origin.eq(path.owner),
                decided.owner.eq(pick(m, path.owner, above, f"owner_above_{slot}")),
            ]
