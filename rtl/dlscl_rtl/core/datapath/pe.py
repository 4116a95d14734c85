"""Processing elements."""

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named


class PeRow(wiring.Component):
    """A row of processing elements, each of which computes `FixedPoint.f` or `FixedPoint.g` within the cycle.

    In sign and magnitude, f is a comparison, saturation is symmetric by nature, and the sorter gets |L| for free.
    Ordering the magnitudes first lets one adder give the sum, the difference and, with a zero, the minimum.

    Ports:
        a, b: LLRs from the first and the second half of a vector.
        bits: Each lane's partial sum, for g.
        is_g: A bit for each lane: g if set, else f.
        o: The results.
    """

    def __init__(self, llrs: data.ArrayLayout) -> None:
        self.lanes = llrs.length
        super().__init__({"a": In(llrs), "b": In(llrs), "bits": In(self.lanes), "is_g": In(self.lanes), "o": Out(llrs)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.o.eq(Cat(self._element(m, lane) for lane in range(self.lanes)))
        return m

    def _element(self, m: Module, lane: int) -> Value:
        a, b, is_g = self.a[lane], self.b[lane], self.is_g[lane]
        width = len(a.magnitude)
        a_sign = a.sign ^ self.bits[lane]
        subtract = named(m, is_g & (a_sign ^ b.sign), f"subtract_{lane}")
        a_smaller = named(m, a.magnitude < b.magnitude, f"a_smaller_{lane}")
        larger = Mux(is_g, Mux(a_smaller, b.magnitude, a.magnitude), 0)
        smaller = Mux(a_smaller, a.magnitude, b.magnitude)
        total = named(m, (larger + (smaller ^ subtract.replicate(width)) + subtract)[: width + 1], f"total_{lane}")
        magnitude = total[:width] | (total[width] & ~subtract).replicate(width)
        sign = Mux(is_g, Mux(a_smaller, b.sign, a_sign), a.sign ^ b.sign)
        return named(m, Cat(magnitude, sign), f"result_{lane}")
