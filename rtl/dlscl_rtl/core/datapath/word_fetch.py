"""The contexts' turns in the word unit."""

from amaranth import Assert, Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.arbiter import RoundRobin
from dlscl_rtl.logic.gates import named, one_hot, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.kinds import Kind
from dlscl_rtl.spec.parameters import CoreParameters


class WordFetch(wiring.Component):
    """Gives one context a turn in each cycle, and looks up the next node of its word.

    A context gets a turn when its word arrives, and another after each decision. The turn that follows a word's last
    node has no node: it hands the word back.

    Ports:
        arrivals: The PE tree's node, which is a whole word, in the read cycle of its last step.
        decided: A bit for each context, set in the cycle in which a node unit decides its node.
        table: The code's nodes.
        picked: The context that has the next turn.
        is_first: That turn opens its attempt.
        turns: That turn, a cycle later.
        nodes: Its node, another cycle later.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "arrivals": In(pulses(layouts.node(p))),
                "decided": In(p.frames),
                "table": Out(signatures.node_lookup(p)),
                "picked": Out(p.contexts),
                "is_first": Out(1),
                "turns": Out(pulses(layouts.word_turn(p))),
                "nodes": Out(pulses(layouts.node(p.at_nodes))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, word, turn, node = self.parameters, self.arrivals.payload, self.turns.payload, self.nodes.payload
        arbiter = m.submodules.arbiter = RoundRobin(p.frames)
        context = arbiter.o.payload
        waiting = Signal(p.frames)
        just_arrived = Signal(p.frames)
        arriving = named(m, one_hot(word.context, p.frames, enable=self.arrivals.valid), "arriving")
        leaving = named(m, one_hot(context, p.frames, enable=arbiter.o.valid), "leaving")
        m.d.sync += [
            waiting.eq(waiting & ~leaving | arriving | self.decided),
            just_arrived.eq(just_arrived & ~leaving | arriving),
        ]
        m.d.comb += [arbiter.requests.eq(waiting), arbiter.o.ready.eq(1)]
        m.d.sync += Assert(
            ~(waiting & (arriving | self.decided)).any(), "a context was woken while it waited for its turn"
        )

        # First cycle: find where the context stands, and address the table.
        arrival = data.StructLayout({"word": range(p.words), "bank": p.banks, "first": 1, "in_retry": 1})
        words = PerFrame(m, "words", arrival, p.frames)
        number = word.position[p.word_stage : p.stages]
        words.write(word.context, Cat(number, word.bank, word.first, word.in_retry), enable=self.arrivals.valid)
        after_node = data.StructLayout({"offset": p.word_stage, "size": len(node.size)})
        progress = PerFrame(m, "progress", after_node, p.frames)
        own_word, own_progress = words.read(context), progress.read(context)
        opens = pick(m, context, list(just_arrived), "opens")
        offset = named(m, Mux(opens, 0, own_progress.offset), "offset")
        m.d.comb += [
            self.table.bank.eq(own_word.bank),
            self.table.position.eq(Cat(offset, own_word.word)),
            self.picked.eq(context),
            self.is_first.eq(opens & own_word.first),
        ]

        # Second cycle: the turn.
        m.d.sync += self.turns.valid.eq(arbiter.o.valid)
        m.d.comb += [
            turn.context.eq(delayed(m, context, "context")),
            turn.offset.eq(delayed(m, offset, "turn_offset")),
            turn.previous_size.eq(delayed(m, own_progress.size, "previous_size")),
            turn.opens.eq(delayed(m, opens, "turn_opens")),
            turn.closes.eq(delayed(m, ~opens & (own_progress.offset == 0), "turn_closes")),
        ]

        # Third cycle: the node. An offset that wraps round to zero marks the word's end.
        made = Signal(node.shape())
        turn_word, entry = delayed(m, own_word, "turn_word"), self.table.entry
        m.d.comb += [
            made.context.eq(turn.context),
            made.kind.eq(entry.kind),
            made.size.eq(one_hot(entry.stage, len(made.size))),
            made.position.eq(Cat(turn.offset, turn_word.word)),
            made.first.eq(turn.opens & turn_word.first),
            made.after_decision.eq(~made.first),
            made.previous_size.eq(turn.previous_size),
            made.in_retry.eq(turn_word.in_retry),
            made.feeds_parity.eq(entry.kind == Kind.REPETITION),
        ]
        m.d.sync += self.nodes.valid.eq(self.turns.valid & ~turn.closes)
        m.d.comb += node.eq(delayed(m, made, "node"))
        successor = (node.position + node.size)[: p.word_stage]
        progress.write(node.context, Cat(successor, node.size), enable=self.nodes.valid)
        return m
