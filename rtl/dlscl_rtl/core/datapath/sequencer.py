"""From nodes to the steps of the PE tree."""

from amaranth import Assert, Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import lowest_set, named
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.kinds import Kind, is_decided
from dlscl_rtl.spec.parameters import CoreParameters


class Sequencer(wiring.Component):
    """Expands each node into the steps that compute its LLRs: stage by stage from the top, a word a cycle.

    A stage is a g if that bit of the node's position is set, and an f if not. No other node's steps come between,
    and the first is issued in the cycle after the node is taken. A node with no stage still has one step, in which the
    decision before it is taken over.

    Ports:
        i: Nodes.
        decided: A bit for each context, set in the cycle in which a node unit decides its node.
        steps: The steps.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "i": In(stream.Signature(layouts.planned_node(p))),
                "decided": In(p.frames),
                "steps": Out(signatures.steps(p)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, offered, step = self.parameters, self.i.payload, self.steps.issue
        taking = named(m, self.i.valid & self.i.ready, "taking")
        node = delayed(m, offered.node, "node", enable=taking, reset=True)
        needed = delayed(m, offered.needed, "needed", enable=taking, reset=True)
        successor = delayed(m, (offered.node.position + offered.node.size)[: p.stages], "successor", enable=taking)
        busy = Signal()
        opens = Signal()
        from_channel = Signal()
        stage = Signal(p.stages)
        word = Signal(range(p.words // 2))

        # A stage of 2^k words ends when the low k bits of the word count are all ones.
        wide = stage[p.word_stage + 1 :]
        last_word = named(m, ~Cat(wide[k:].any() & ~word[k] for k in range(len(wide))).any(), "last_word")
        closes = named(m, last_word & ~(stage[1:] & needed).any(), "closes")

        # A lone context's next node is taken early, and waits here for the decision that it builds on.
        # A rate-0 node changes only the metrics, so after one it is only the closing step that must wait.
        undecided = Signal()
        only_metrics = Signal()
        issuing = named(m, busy & (~undecided | self.decided.any() | only_metrics & ~closes), "issuing")
        if p.frames == 1:
            with m.If(issuing & closes):
                m.d.sync += undecided.eq(is_decided(p, node.kind))
                m.d.sync += only_metrics.eq((node.kind == Kind.RATE0) & p.overlaps_rate0)
            with m.Elif(self.decided):
                m.d.sync += undecided.eq(0)
            m.d.sync += Assert(~self.decided | undecided, "a decision came that no node was waiting for")
        m.d.comb += self.i.ready.eq(~busy | issuing & closes)

        next_stage = Mux(closes, lowest_set(successor), Mux(last_word, stage[1:], stage))
        m.d.comb += [
            step.node.eq(node),
            step.stage.eq(Mux(issuing, stage, 0)),
            step.opens.eq(issuing & opens),
            step.closes.eq(issuing & closes),
            step.word.eq(word),
            step.from_channel.eq(from_channel),
            step.is_g.eq((stage & node.position).any()),
            step.both.eq(node.in_replay & stage[: p.word_stage].any()),
            step.next_source.eq(next_stage << 1),
        ]
        m.d.sync += self.steps.read.eq(step)

        with m.If(self.i.ready):
            m.d.sync += [busy.eq(self.i.valid), opens.eq(1), word.eq(0)]
            with m.If(self.i.valid):
                m.d.sync += [stage.eq(offered.top), from_channel.eq(offered.from_channel)]
        with m.Elif(issuing):
            m.d.sync += [opens.eq(0), word.eq(word + 1)]
            with m.If(last_word):
                m.d.sync += [stage.eq(stage[1:]), word.eq(0), from_channel.eq(0)]
        return m
