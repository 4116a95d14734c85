"""The metric of one path of the list."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import borrows, named, one_hot, one_hot_select, saturate
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.node.phases import ACTION
from dlscl_rtl.node.reliability import penalties, unreliable_bit
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters


def candidate(p: CoreParameters) -> data.StructLayout:
    """A path within a node. `repaired` says that an SPC node's least reliable bit is flipped at present."""
    return data.StructLayout({"path": layouts.path(p), "repaired": 1})


class PathMetricUnit(wiring.Component):
    """Holds the path at one index, and works out its metric and that of its challenger at each fork.

    The path is loaded with the hard decisions, and turns them into the node's likeliest codeword. Its challenger is
    the other word of a repetition node, or the same word with the next least reliable bit flipped. In an SPC node the
    least reliable bit of all is flipped along with it, which costs that bit's |L|, or gives it back if it was flipped
    before.

    Ports:
        opens: The next cycle's update is a node's first.
        loaded: The path for that, with the hard decisions or the frozen bits as its codeword.
        action: What the update in this cycle does.
        ends_early: That update is not followed by a fork.
        penalties, own_least: From this index's reliability unit, which is the path's until the node's first fork.
        next_least: From the reliability unit of the path's origin: the bit that this fork flips.
        least_of_all: From the same unit: the least reliable bit of an SPC node.
        keys: In the update, the metrics of the path and of its challenger.
        incumbent, challenger: In the fork, those two.
        replaced: In the fork, another path's challenger takes this index.
        rival: That challenger. It must be zero otherwise.
        origin: Of the path in the update.
        following: The path at this index at the end of an operation.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "opens": In(1),
                "loaded": In(layouts.path(p)),
                "action": In(ACTION),
                "ends_early": In(1),
                "penalties": In(penalties(p)),
                "own_least": In(unreliable_bit(p)),
                "next_least": In(unreliable_bit(p)),
                "least_of_all": In(unreliable_bit(p)),
                "keys": Out(data.StructLayout({"path": layouts.metric(p), "challenger": layouts.metric(p)})),
                "incumbent": Out(candidate(p)),
                "challenger": Out(candidate(p)),
                "replaced": In(1),
                "rival": In(candidate(p)),
                "origin": Out(p.path_indices),
                "following": Out(layouts.path(p)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, action, lanes = self.parameters, self.action, self.parameters.limits.size
        held = Signal(candidate(p), reset_less=True)
        kept = Signal(candidate(p))
        other = Signal(candidate(p))
        path, zeros, ones = held.path, self.penalties.zeros, self.penalties.ones
        m.d.comb += [kept.eq(held), other.eq(held), self.origin.eq(path.origin)]

        # The path itself pays once, for the likeliest codeword.
        chooses = named(m, action.repeats & action.forks, "chooses")
        prefers_ones = named(m, chooses & borrows(ones, zeros), "prefers_ones")
        repairs = named(m, action.repairs & delayed(m, self.loaded.codeword.xor(), "odd"), "repairs")
        own_penalty = one_hot_select(
            [(action.repeats, Mux(prefers_ones, ones, zeros)), (repairs, self.own_least.magnitude)]
        )
        value, empty = path.metric.value, path.metric.empty
        m.d.comb += kept.path.metric.value.eq(saturate(value + own_penalty, p.metric_bits, force=empty))
        with m.If(chooses):
            m.d.comb += kept.path.codeword.eq(prefers_ones.replicate(lanes))
        with m.If(repairs):
            m.d.comb += kept.path.codeword.eq(path.codeword ^ one_hot(self.own_least.lane, lanes))
            m.d.comb += kept.repaired.eq(1)

        # The challenger. Adding the inverted bits and one subtracts.
        penalty, codeword = Mux(prefers_ones, zeros, ones), (~prefers_ones).replicate(lanes)
        if lanes > 1:
            toggled = Mux(action.keeps_parity, self.least_of_all.magnitude, 0)
            signed = Mux(held.repaired, ~Cat(toggled, 0), toggled)
            flip_penalty = (self.next_least.magnitude + signed + held.repaired)[: p.llr_bits]
            flipped = one_hot(self.next_least.lane, lanes)
            flipped ^= one_hot(self.least_of_all.lane, lanes, enable=action.keeps_parity)
            penalty = Mux(action.repeats, penalty, flip_penalty)
            codeword = Mux(action.repeats, codeword, path.codeword ^ flipped)
        m.d.comb += [
            other.path.metric.value.eq(saturate(value + penalty, p.metric_bits, force=empty)),
            other.path.codeword.eq(codeword),
            other.repaired.eq(action.keeps_parity & ~held.repaired),
            self.keys.path.eq(kept.path.metric),
            self.keys.challenger.eq(other.path.metric),
            self.incumbent.eq(delayed(m, kept, "updated")),
            self.challenger.eq(delayed(m, other, "challenging")),
        ]

        forked = Mux(self.replaced, 0, self.incumbent) | self.rival.as_value()
        following = candidate(p)(named(m, Mux(self.ends_early, kept, forked), "next"))
        m.d.comb += self.following.eq(following.path)
        m.d.sync += held.eq(Mux(self.opens, self.loaded, following))
        return m
