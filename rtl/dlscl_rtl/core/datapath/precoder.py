"""The dynamic frozen bits of every path."""

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.logic.gates import named, one_hot_select, pick
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.kinds import Rule, rules
from dlscl_rtl.spec.parameters import CoreParameters
from dlscl_rtl.spec.precoding import gates, transformed


def offset_lanes(p: CoreParameters) -> int:
    """The lanes of a node that a precoder can change. A parity-check bit is a node of its own."""
    return p.limits.size if p.convolves else int(p.has_parity)


class PrecoderRegisters(wiring.Component):
    """Follows the code's `ShiftRegister` for every path, a node at a time.

    Dynamic frozen bits only shift a node's codewords by a known word, its offset. So the node units decode as if the
    frozen bits were zero, on LLRs whose signs are flipped by that word, as `Attempt._decode_node` does.

    Ports:
        visit: The node whose step is in its read cycle.
        paths: The list in that cycle.
        known_bit: The first bit of the node before, if that node was known.
        o: Each path's offset, spread over the lanes as a codeword is, from the cycle after a node closes.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        assert parameters.precoder
        self.parameters, self.feedback, p = parameters, parameters.precoder, parameters
        super().__init__(
            {
                "visit": In(layouts.visit(p)),
                "paths": In(signatures.paths(p)),
                "known_bit": In(1),
                "o": Out(layouts.per_path(p, offset_lanes(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, node = self.parameters, self.visit.node
        layout = data.StructLayout({"registers": layouts.per_path(p, self.feedback.width), "feeds": int(p.has_parity)})
        state = PerFrame(m, "state", layout, p.frames)
        before, after = state.read(node.context), []
        kind, size = (delayed(m, node[name], name, enable=self.visit.closes) for name in ("kind", "size"))
        for index, path in enumerate(self.paths.slots):
            inherited = pick(m, path.origin, list(before.registers), f"inherited_{index}")
            codeword = (
                before.feeds & (path.codeword[0] | self.known_bit & (index == 0)) if p.has_parity else path.codeword
            )
            advanced = one_hot_select(
                (passed, self._advance(inherited, codeword, 1 << t))
                for t, passed in enumerate(node.previous_size)
                if p.has_parity or t <= p.node_stage
            )
            after.append(named(m, Mux(node.first, 0, advanced), f"register_{index}"))
            at_node = Mux(self.visit.opens, after[-1], before.registers[index])
            register = delayed(m, at_node, f"at_node_{index}", enable=self.visit.closes)
            m.d.comb += self.o[index].eq(
                one_hot_select(
                    ((kind == rule.kind) & size[exact_log2(each)], self._offset(register, rule, each))
                    for rule in rules(p)
                    for each in rule.sizes
                    if rule.is_parity or p.convolves
                )
            )
        state.write(node.context, Cat(*after, node.feeds_parity), enable=self.visit.opens)
        return m

    def _advance(self, register: Value, codeword: Value, size: int) -> Value:
        """The register behind a node. In a code with parity-check bits, a node's only information bit is its last."""
        p, feedback = self.parameters, self.feedback
        if p.has_parity:
            bits = [*[0] * (size - 1), *feedback.inputs(1)]
        else:
            bits = transformed(feedback.inputs(p.limits.size)[:: p.limits.size // size])
        return gates(feedback.run(bits)[0], Cat(register, codeword))

    def _offset(self, register: Value, rule: Rule, size: int) -> Value:
        """The codeword of a node whose information bits of u are zero. Its frozen bits come first in every kind."""
        _, u, _ = self.feedback.run([0 if rule.information(size) >> at & 1 else None for at in range(size)])
        spread = [0] * offset_lanes(self.parameters)
        spread[:: self.parameters.limits.size // size] = transformed(u)
        return gates(spread, register)
