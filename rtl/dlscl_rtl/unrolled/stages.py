"""The f and g of one branch of the tree, with a lane for each pair of LLRs."""

from amaranth import Cat, Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec.layouts import llr


def ordered_pair(bits: int) -> data.StructLayout:
    """Two LLRs a and b, ordered by magnitude. The first two fields are f(a, b)."""
    return data.StructLayout({"smaller": bits - 1, "signs_differ": 1, "larger": bits - 1, "b_sign": 1, "a_larger": 1})


class FStage(wiring.Component):
    """`FixedPoint.f`. It also passes on the larger magnitudes, so that g needs no comparison of its own.

    Ports:
        i: LLRs: all the a, then all the b.
        o: Their f, a cycle later.
        pairs: Beside that, what `GStage` needs.
    """

    LATENCY = 1

    def __init__(self, lanes: int, bits: int) -> None:
        self.lanes, self.bits = lanes, bits
        super().__init__(
            {
                "i": In(data.ArrayLayout(llr(bits), 2 * lanes)),
                "o": Out(data.ArrayLayout(llr(bits), lanes)),
                "pairs": Out(data.ArrayLayout(ordered_pair(bits), lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pairs = []
        for lane in range(self.lanes):
            a, b = self.i[lane], self.i[self.lanes + lane]
            a_larger = named(m, b.magnitude < a.magnitude, f"a_larger_{lane}")
            smaller, larger = Mux(a_larger, b.magnitude, a.magnitude), Mux(a_larger, a.magnitude, b.magnitude)
            pairs.append(delayed(m, Cat(smaller, a.sign ^ b.sign, larger, b.sign, a_larger), f"pair_{lane}"))
        m.d.comb += [self.pairs.eq(Cat(pairs)), self.o.eq(Cat(pair[: self.bits] for pair in pairs))]
        return m


class GStage(wiring.Component):
    """`FixedPoint.g`. A result has one bit more than its operands if `grows`, and otherwise saturates.

    A difference is taken as ~(~larger + smaller). So the adder needs no carry in, and only a sum can carry out.

    Ports:
        pairs: From `FStage`.
        sums: Each lane's partial sum, in the same cycle.
        o: The results, two cycles later.
    """

    LATENCY = 2

    def __init__(self, lanes: int, bits: int, *, grows: bool) -> None:
        self.lanes, self.grows = lanes, grows
        super().__init__(
            {
                "pairs": In(data.ArrayLayout(ordered_pair(bits), lanes)),
                "sums": In(lanes),
                "o": Out(data.ArrayLayout(llr(bits + grows), lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        results = []
        for lane in range(self.lanes):
            pair = self.pairs[lane]
            width = len(pair.larger)
            opposed = named(m, pair.signs_differ ^ self.sums[lane], f"opposed_{lane}")
            subtract = delayed(m, opposed, f"subtract_{lane}")
            larger = delayed(m, pair.larger ^ opposed.replicate(width), f"larger_{lane}")
            smaller = delayed(m, pair.smaller, f"smaller_{lane}")
            sign = delayed(m, pair.b_sign ^ (opposed & pair.a_larger), f"sign_{lane}")

            total = named(m, larger + smaller, f"total_{lane}")
            low, carry = total[:width] ^ subtract.replicate(width), total[width]
            magnitude = Cat(low, carry) if self.grows else low | carry.replicate(width)
            results.append(delayed(m, Cat(magnitude, sign), f"result_{lane}"))
        m.d.comb += self.o.eq(Cat(results))
        return m
