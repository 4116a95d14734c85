"""The parity-check bits of short 5G uplink codes."""

from amaranth import Cat, Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.polar import PARITY_PERIOD
from dlscl_rtl.logic.gates import named, one_hot_select, pick
from dlscl_rtl.logic.storage import PerFrame
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


class ParityRegisters(wiring.Component):
    """`PolarCode.parity_bit` for every path, from the cyclic register of TS 38.212 clause 5.3.1.2.

    Bit r of a path's register is the XOR of its information bits so far at positions that lie r ahead of the present
    node, modulo 5. In such codes only repetition nodes hold information. Their one bit is any bit of their codeword.

    Ports:
        visit: The node whose step is in its read cycle.
        paths: The list in that cycle.
        known_bit: The first bit of the node before, if that node was known.
        o: For each path, the parity-check bit at that node.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {"visit": In(layouts.visit(p)), "paths": In(signatures.paths(p)), "known_bit": In(1), "o": Out(p.list_size)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, node = self.parameters, self.visit.node
        layout = data.StructLayout({"registers": layouts.per_path(p, PARITY_PERIOD), "feeds": 1})
        state = PerFrame(m, "state", layout, p.frames)
        before, after = state.read(node.context), []
        for index, path in enumerate(self.paths.slots):
            bit = before.feeds & (path.codeword[0] | self.known_bit & (index == 0))
            inherited = pick(m, path.origin, list(before.registers), f"inherited_{index}")
            turned = one_hot_select(
                (passed, inherited.rotate_right(1 << t)) for t, passed in enumerate(node.previous_size)
            )
            after.append(named(m, Mux(node.first, 0, turned ^ bit.shift_left(PARITY_PERIOD - 1)), f"register_{index}"))
            m.d.comb += self.o[index].eq(Mux(self.visit.opens, after[-1][0], before.registers[index][0]))
        state.write(node.context, Cat(*after, node.feeds_parity), enable=self.visit.opens)
        return m
