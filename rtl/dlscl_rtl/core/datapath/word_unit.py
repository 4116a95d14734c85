"""The blocks that decode the stages below a word, connected."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out, connect, flipped

from dlscl_rtl.core.datapath.node_array import NodeArray
from dlscl_rtl.core.datapath.path_state import DecisionStore
from dlscl_rtl.core.datapath.word_fetch import WordFetch
from dlscl_rtl.core.datapath.word_sums import WordSums
from dlscl_rtl.core.datapath.word_tree import WordTree
from dlscl_rtl.logic.gates import named, pick
from dlscl_rtl.logic.storage import PerFrame, delay_line, delayed
from dlscl_rtl.spec import signatures
from dlscl_rtl.spec.kinds import Kind
from dlscl_rtl.spec.parameters import CoreParameters


class WordUnit(wiring.Component):
    __doc__ = f"""The node decoder for whole words: it decides a word for all paths, node by node.

    A step below a word takes the PE tree a whole cycle for a few of its lanes, and a wide tree spends nearly half of
    its cycles so. This unit takes those steps off it, and works beside it on other contexts.

    A word's LLRs stay at the path indices at which they arrived. Within the word, a path's `owner` is the index of its
    own LLRs, which at the end is also the index that the path had when the word began. So the unit keeps its own list.

    Ports:{signatures.NODE_DECODER_LINES}
        nodes: The code's nodes.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = parameters
        super().__init__({**signatures.node_decoder(parameters), "nodes": Out(signatures.node_lookup(parameters))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, word = self.parameters, self.visit.node
        fetch = m.submodules.word_fetch = WordFetch(p)
        store = m.submodules.decision_store = DecisionStore(p.at_nodes)
        sums = m.submodules.word_sums = WordSums(p)
        array = m.submodules.node_array = NodeArray(p.at_nodes)
        connect(m, fetch.table, flipped(self.nodes))
        connect(m, fetch.turns, sums.turns)
        for decided, kept in zip(array.decisions, store.decisions, strict=True):
            connect(m, decided, kept)
        for inner, outer in zip(array.forks, self.forks, strict=True):
            connect(m, inner, flipped(outer))
        paths, turn = delayed(m, store.o, "paths"), fetch.turns.payload
        m.d.comb += [
            fetch.arrivals.valid.eq(self.visit.closes & (word.kind == Kind.WORD)),
            fetch.arrivals.payload.eq(word),
            fetch.decided.eq(store.decided),
            store.context.eq(fetch.picked),
            store.is_first.eq(fetch.is_first),
            sums.paths.slots.eq(paths),
        ]

        words = PerFrame(m, "words", self.llrs.shape(), p.frames)
        executing = delayed(m, fetch.arrivals.valid, "executing", reset=True)
        words.write(delayed(m, word.context, "executed_context"), self.llrs, enable=executing)
        own_words = list(words.read(turn.context))
        owners = []
        for index, path in enumerate(paths):
            tree = m.submodules[f"word_tree_{index}"] = WordTree(p)
            owners.append(named(m, Mux(turn.opens, index, path.owner)[: len(path.owner)], f"owner_{index}"))
            m.d.comb += [
                tree.llrs.eq(pick(m, owners[-1], own_words, f"word_{index}")),
                tree.bits.eq(sums.o[index]),
                tree.offset.eq(turn.offset),
                tree.size.eq(fetch.nodes.payload.size),
                array.llrs[index].eq(tree.o),
            ]
        self._visit(m, array, fetch.nodes, paths, Cat(owners))
        self._hand_back(m, fetch, paths, sums.codewords)
        return m

    def _visit(self, m: Module, array: NodeArray, nodes: wiring.PureInterface, paths: data.View, owners: Value) -> None:
        """A node opens and closes at once, in the cycle before that of the word tree's last row."""
        stages, visit = self.parameters.word_stage, Signal.like(array.visit)
        m.d.comb += [visit.node.eq(nodes.payload), visit.opens.eq(nodes.valid), visit.closes.eq(nodes.valid)]
        m.d.comb += [
            array.visit.eq(delay_line(m, visit, "visit", stages - 2, reset=True)[-1]),
            array.paths.slots.eq(delay_line(m, paths, "list", stages - 1)[-1]),
            array.next_owners.eq(delay_line(m, owners, "owners", stages - 1)[-1]),
            array.known_bit.eq(0),
        ]

    def _hand_back(self, m: Module, fetch: WordFetch, paths: data.View, codewords: data.View) -> None:
        turn, (decision,) = fetch.turns.payload, self.decisions
        next_owners = PerFrame(m, "owners_above", self.next_owners.shape(), self.parameters.frames)
        next_owners.write(fetch.arrivals.payload.context, self.next_owners, enable=fetch.arrivals.valid)
        above = list(next_owners.read(turn.context))
        m.d.comb += [decision.valid.eq(fetch.turns.valid & turn.closes), decision.payload.context.eq(turn.context)]
        for index, (path, decided) in enumerate(zip(paths, decision.payload.paths, strict=True)):
            m.d.comb += [
                decided.metric.eq(path.metric),
                decided.codeword.eq(codewords[index]),
                decided.origin.eq(path.owner),
                decided.owner.eq(pick(m, path.owner, above, f"owner_above_{index}")),
            ]
