"""From a code's node table to the next node of each context."""

from amaranth import Assert, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.arbiter import RoundRobin
from dlscl_rtl.logic.gates import highest_set, lowest_set, named, one_hot, one_hot_select, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.kinds import Kind, is_decided
from dlscl_rtl.spec.layouts import Pass
from dlscl_rtl.spec.parameters import CoreParameters


class NodeFetch(wiring.Component):
    """Looks up each context's next node, and offers the nodes of those contexts that can go on, in turn.

    It is the instruction fetch of a processor with several threads. When a context's node is taken, its successor is
    looked up and parked, which takes two cycles. With several contexts, the successor is offered only once the node
    before it is decided, so the PE tree never waits for one context while another could run. A lone context's is
    offered at once, and the sequencer holds it until the very cycle of the decision.

    The nodes are those of `dlscl.decoding.nodes.partition`, from the first that is not frozen on. In a retry by flips,
    the bits up to the flip become known nodes of up to a word.

    Ports:
        orders: Passes to start. The context must be idle.
        tree: The code's tree.
        nodes: The code's nodes. Above a word unit, every node is a word, and this port is left out.
        decided: A bit for each context, set in the cycle in which a node unit decides its node.
        aborts: A context whose pass is to end with its present word.
        o: Nodes, each context's in order, and then an END.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "orders": In(stream.Signature(layouts.order(p))),
                "tree": Out(signatures.tree_lookup(p)),
                **({} if p.lowest_stage else {"nodes": Out(signatures.node_lookup(p))}),
                "decided": In(p.frames),
                "aborts": In(pulses(p.contexts)),
                "o": Out(stream.Signature(layouts.planned_node(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, order, taken = self.parameters, self.orders.payload, self.o.payload.node

        # First cycle: address the table. A context that is under way goes before one that starts.
        taking = named(m, self.o.valid & self.o.ready, "taking")
        continues = named(m, taking & (taken.kind != Kind.END), "continues")
        was_decided = is_decided(p, taken.kind)
        m.d.comb += self.orders.ready.eq(~continues)
        wanted = Signal(layouts.node(p))
        with m.If(continues):
            m.d.comb += [wanted.context.eq(taken.context), wanted.bank.eq(taken.bank)]
            m.d.comb += wanted.position.eq(taken.position + taken.size)
            m.d.comb += [wanted.after_decision.eq(was_decided), wanted.previous_size.eq(taken.size)]
        with m.Else():
            m.d.comb += [wanted.context.eq(order.context), wanted.bank.eq(order.bank)]
            m.d.comb += [wanted.position.eq(self.tree.first), wanted.first.eq(1)]
            with m.If((order.what == Pass.REPLAY) | (p.lowest_stage > 0)):
                m.d.comb += wanted.position[: p.word_stage].eq(0)
        m.d.comb += self.tree.bank.eq(wanted.bank)
        if p.lowest_stage:
            entry = layouts.table_entry(p)(layouts.table_entry(p).const({"kind": Kind.WORD, "stage": p.word_stage}))
        else:
            entry = self.nodes.entry
            m.d.comb += [self.nodes.bank.eq(wanted.bank), self.nodes.position.eq(wanted.position)]
        passes = PerFrame(m, "passes", data.StructLayout({"what": Pass, "position": p.stages}), p.frames)
        passes.write(order.context, Cat(order.what, order.position), enable=self.orders.valid & self.orders.ready)

        # Second cycle: make the node from the table's entry, and park it.
        arrived = delayed(m, continues | self.orders.valid, "arrived", reset=True)
        begun = delayed(m, wanted, "begun")
        parked = PerFrame(m, "parked", layouts.planned_node(p), p.frames)
        planned = self._complete(m, begun, entry, passes.read(begun.context))
        if p.terminates_early:
            with m.If(self._is_cut_short(m, wanted) & (begun.position[: p.word_stage] == 0)):
                m.d.comb += [planned.node.kind.eq(Kind.END), planned.top.eq(0)]
        parked.write(begun.context, planned, enable=arrived)

        turns = m.submodules.turns = RoundRobin(p.frames)
        has_node = Signal(p.frames)
        undecided = Signal(p.frames)
        leaving = one_hot(turns.o.payload, p.frames, enable=taking)
        m.d.sync += Assert(
            ~(self.orders.valid & has_node.bit_select(order.context, 1)), "a pass was ordered for a busy context"
        )
        m.d.sync += has_node.eq(has_node & ~leaving | one_hot(begun.context, p.frames, enable=arrived))
        if p.frames > 1:
            m.d.sync += undecided.eq(undecided & ~self.decided | Mux(taking & was_decided, leaving, 0))
        m.d.comb += [turns.requests.eq(has_node & ~undecided), turns.o.ready.eq(self.o.ready)]
        m.d.comb += [self.o.valid.eq(turns.o.valid), self.o.payload.eq(parked.read(turns.o.payload))]
        return m

    def _is_cut_short(self, m: Module, wanted: data.View) -> Value:
        """Whether the pass that has `wanted` a node is aborted, a cycle later."""
        frames, aborts = self.parameters.frames, self.aborts
        stopping = Signal(frames)
        starting = one_hot(self.orders.payload.context, frames, enable=self.orders.valid & self.orders.ready)
        m.d.sync += stopping.eq(stopping & ~starting | one_hot(aborts.payload, frames, enable=aborts.valid))
        return delayed(m, pick(m, wanted.context, list(stopping), "is_stopping") & ~wanted.first, "cut_short")

    def _complete(self, m: Module, begun: data.View, entry: data.View, own_pass: data.View) -> data.View:
        """The node whose context and position are in `begun`, and its way down the tree."""
        p, position = self.parameters, begun.position
        length = delayed(m, self.tree.length, "length")
        planned = Signal(layouts.planned_node(p))
        node = planned.node
        m.d.comb += [node.eq(begun), node.kind.eq(entry.kind), node.size.eq(one_hot(entry.stage, p.word_stage + 1))]
        m.d.comb += [node.feeds_parity.eq(entry.kind == Kind.REPETITION), node.in_retry.eq(own_pass.what == Pass.RETRY)]
        # Bit t: a later node will need the LLRs at stage t above this one.
        reused = Signal(p.stages, init=-1)
        if p.forces_bits:
            self._follow_best_path(m, node, position, entry, own_pass, reused)
        with m.If((position & length).any()):
            m.d.comb += node.kind.eq(Kind.END)

        # A block has at least two words, so a shorter code is decoded as the first half of such a block.
        shortest = length[: p.word_stage + 2].any()
        below_root = named(m, Cat(Const(0, p.word_stage), shortest, length[p.word_stage + 2 :]), "below_root")
        # The way to a node leaves the finished part of the tree at the lowest set bit of its position.
        top = named(m, Mux(begun.first, below_root, lowest_set(position) & ~length)[: p.stages], "top")
        m.d.comb += [planned.top.eq(top), planned.from_channel.eq((top & below_root).any())]
        # The first node passes every stage even if it is known, since each g on the way also clears partial sums.
        decided = is_decided(p, node.kind)
        if p.merges_f:  # a left child within a word: its parent's LLRs all come in one step
            m.d.comb += node.merged.eq(decided & (node.size & ~position)[: p.word_stage].any())
        wants_llrs = (begun.first | decided) & ~node.merged.any()
        wants_leaves = node.in_replay & ~((entry.kind == Kind.RATE0) & (entry.stage == p.word_stage))
        for t in range(p.stages):
            above = Mux(wants_llrs, node.size[: t + 1].any(), node.size[:t].any() & reused[t])
            m.d.comb += planned.needed[t].eq(above | wants_leaves)
        return planned

    def _follow_best_path(
        self, m: Module, node: data.View, position: Value, entry: data.View, own_pass: data.View, reused: Value
    ) -> None:
        """Turns `node` into a word of a replay, or into known bits if it begins at or before a retry's flip."""
        p, flip = self.parameters, own_pass.position
        apart = named(m, position ^ flip, "apart")
        holds_flip = named(m, Cat(apart[t:] == 0 for t in range(p.stages)), "holds_flip")
        # An aligned block from here on is known if the flip lies behind it, or is its last bit.
        stages = range(p.word_stage + 1)
        known = Cat((position[:t] == 0) & (~holds_flip[t] | flip[:t].all()) for t in stages)
        by_table = delayed(m, self.tree.has_parity, "has_parity")
        with m.If(own_pass.what == Pass.REPLAY):
            m.d.comb += [node.kind.eq(Kind.KNOWN), node.size.eq(p.pes), node.in_replay.eq(1)]
        with m.Elif((own_pass.what == Pass.RETRY) & (position <= flip)):
            # The parity register takes one bit for each node, so codes that have it keep the table's nodes.
            size = named(m, Mux(by_table, one_hot(entry.stage, len(stages)), highest_set(known)), "size")
            m.d.comb += [node.kind.eq(Kind.KNOWN), node.size.eq(size), reused.eq(holds_flip)]
            m.d.comb += node.flipped.eq(one_hot_select((size[t], holds_flip[t]) for t in stages))
