"""Cutting a code into nodes as it is stored."""

from amaranth import Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.kinds import Kind, rules
from dlscl_rtl.spec.parameters import CoreParameters


def classified(p: CoreParameters) -> data.StructLayout:
    return data.StructLayout({"position": p.stages, "information": 1, "last": 1, "node": layouts.table_entry(p)})


class NodeClassifier(wiring.Component):
    """Works out a code's `node_table` as its positions go by, from the last one down.

    A shift register then holds the bits that follow each position, and every rule and size is one comparison with it.

    Ports:
        has_parity: The code has parity-check bits.
        largest: The stage of the largest node that the code may have.
        i: Its positions, from N - 1 down.
        o: The same, `DELAY` cycles later, each with the largest node that can start there.
        first: The lowest position so far whose node is not all frozen, from the cycle after that.
    """

    DELAY = 2

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = parameters
        super().__init__(
            {
                "has_parity": In(1),
                "largest": In(range(parameters.word_stage + 1)),
                "i": In(pulses(layouts.position(parameters))),
                "o": Out(pulses(classified(parameters))),
                "first": Out(parameters.stages),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, given, result = self.parameters, self.i.payload, self.o.payload
        information, parity = Signal(p.pes, name="information"), Signal(p.pes, name="parity")
        with m.If(self.i.valid):
            m.d.sync += [information.eq(information << 1 | given.information), parity.eq(parity << 1 | given.parity)]
        held = delayed(m, given, "held")
        m.d.sync += self.o.valid.eq(delayed(m, self.i.valid, "valid", reset=True))
        m.d.sync += [result[name].eq(held[name]) for name in ("position", "information", "last")]

        # The last assignment wins, so the largest node and the first rule come last.
        choices = [(rule, size) for rule in reversed(rules(p)) for size in rule.sizes]
        for rule, size in sorted(choices, key=lambda choice: choice[1]):
            aligned = held.position[: exact_log2(size)] == 0
            matches = (information[:size] == rule.information(size)) & (parity[:size] == rule.is_parity)
            with m.If(aligned & matches & (self.largest >= exact_log2(size)) & (rule.repeats | ~self.has_parity)):
                m.d.sync += [result.node.kind.eq(rule.kind), result.node.stage.eq(exact_log2(size))]
        with m.If(self.o.valid & (result.node.kind != Kind.RATE0)):
            m.d.sync += self.first.eq(result.position)
        return m
