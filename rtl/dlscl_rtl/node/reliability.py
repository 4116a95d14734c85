"""What one path's LLRs say about a node."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import fold, index_of, named
from dlscl_rtl.logic.minimum import find_smallest
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.node.phases import interleaves
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters


def hard_decisions(llrs: data.View) -> Value:
    """A negative zero decides 0."""
    return Cat(llr.sign & llr.magnitude.any() for llr in llrs)


def summed_lanes(p: CoreParameters) -> range:
    """The lanes that a rate-0 or repetition node can lie on."""
    return range(0, p.limits.size, p.limits.size // p.limits.repetition_size)


def unreliable_bit(p: CoreParameters) -> data.StructLayout:
    return data.StructLayout({"magnitude": p.llr_bits - 1, "lane": range(p.limits.size)})


def penalties(p: CoreParameters) -> data.StructLayout:
    """`disagreement` of a node's LLRs with the codeword of all zeros, and with that of all ones."""
    bits = p.llr_bits - 1 + (p.limits.repetition_size - 1).bit_length()
    return data.StructLayout({"zeros": bits, "ones": bits})


class ReliabilityUnit(wiring.Component):
    """Sums one path's LLRs of a node, and finds its least reliable bits one after another.

    One tournament serves every fork: the bit that it has found is marked as spent, and loses the next round. Where
    two nodes interleave, their LLRs change places in every cycle between the tournament's registers and a second set.

    Ports:
        load: Takes the two inputs below.
        llrs: The node's LLRs.
        used: The lanes that belong to the node.
        search: This cycle has a search, which marks the bit that it finds.
        penalties: Two cycles after `load`, or one if all nodes are leaves.
        least_reliable: The bit that the cycle before has found. Among equals the lower lane comes first.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "load": In(1),
                "llrs": In(data.ArrayLayout(layouts.llr(p.llr_bits), p.limits.size)),
                "used": In(p.limits.size),
                "search": In(1),
                "penalties": Out(penalties(p)),
                "least_reliable": Out(unreliable_bit(p)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, lanes = self.parameters, self.parameters.limits.size
        magnitudes = [Signal(p.llr_bits - 1, name=f"magnitude_{lane}", reset_less=True) for lane in range(lanes)]
        signs = named(m, Cat(llr.sign for llr in self.llrs), "signs")
        for name, disagrees in (("zeros", signs), ("ones", ~signs)):
            against = delayed(m, disagrees & self.used, f"against_{name}")
            total = fold(lambda a, b: a + b, [Mux(against[lane], magnitudes[lane], 0) for lane in summed_lanes(p)])
            m.d.comb += self.penalties[name].eq(total if lanes == 1 else delayed(m, total, f"penalty_{name}"))
        given = Cat(llr.magnitude for llr in self.llrs)
        if lanes == 1:
            m.d.sync += Cat(magnitudes).eq(given)
            return m

        spent = Signal(lanes, reset_less=True)
        smallest, mask = find_smallest(m, [Cat(*key) for key in zip(magnitudes, spent, strict=True)], "round")
        found = named(m, mask, "found")
        m.d.comb += self.least_reliable.eq(delayed(m, Cat(smallest[:-1], index_of(found)), "last"))
        with m.If(self.load):
            m.d.sync += [Cat(magnitudes).eq(given), spent.eq(~self.used)]
        if interleaves(p):
            resting = delayed(m, Cat(*magnitudes, spent | found), "resting")
            with m.If(~self.load):
                m.d.sync += Cat(*magnitudes, spent).eq(resting)
        else:
            with m.If(~self.load & self.search):
                m.d.sync += spent.eq(spent | found)
        return m
