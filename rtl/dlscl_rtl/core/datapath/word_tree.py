"""The stages below a word, as a pipeline."""

from amaranth import Cat, Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.core.datapath.pe import PeRow
from dlscl_rtl.core.datapath.word_sums import left_codewords
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delay_line, delayed
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters


class WordTree(wiring.Component):
    """Computes one path's LLRs of a node from those of its word, with a row of PEs and a cycle for each stage.

    It takes a node in every cycle and keeps nothing: each node's way down is computed anew from the word. The rows
    halve from stage to stage, so all of them together have fewer PEs than a word has lanes. The rows below a node
    pass its LLRs on, spread evenly over the lanes of the largest node, as a node unit wants them.

    Ports:
        llrs: The word's LLRs.
        bits: The path's left codewords.
        offset: Where the node lies in the word. A stage is a g if its bit is set.
        size: The node's size, one-hot, a cycle later than the rest.
        o: The node's LLRs, as many cycles after `llrs` as there are stages.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "llrs": In(layouts.llr_word(p)),
                "bits": In(left_codewords(p)),
                "offset": In(p.word_stage),
                "size": In(p.node_stage + 1),
                "o": Out(layouts.llr_word(p.at_nodes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, llr = self.parameters, layouts.llr(self.parameters.llr_bits)
        sizes = delay_line(m, self.size, "size", p.word_stage - 1)
        lanes: data.View = self.llrs
        for age, t in enumerate(reversed(range(p.word_stage)), start=1):
            held, count = list(delayed(m, lanes, f"above_{t}")), 1 << t
            row = m.submodules[f"row_{t}"] = PeRow(data.ArrayLayout(llr, count))
            stride = len(held) // (2 * count)
            m.d.comb += [
                row.a.eq(Cat(held[: len(held) // 2 : stride])),
                row.b.eq(Cat(held[len(held) // 2 :: stride])),
                row.bits.eq(delay_line(m, self.bits[f"stage_{t}"], f"bits_{t}", age)[-1]),
                row.is_g.eq(delay_line(m, self.offset[t], f"is_g_{t}", age)[-1].replicate(count)),
            ]
            lanes = row.o
            if t < p.node_stage:
                goes_down = named(m, sizes[age - 1][: t + 1].any(), f"goes_down_{t}")
                for index, result in enumerate(row.o):
                    held[2 * stride * index] = Mux(goes_down, result, held[2 * stride * index])
                lanes = self.o.shape()(Cat(held))
        m.d.comb += self.o.eq(lanes)
        return m
