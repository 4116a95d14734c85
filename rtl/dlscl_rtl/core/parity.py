"""The parity-check bits of short 5G uplink codes."""

from amaranth import Array, Cat, Const, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.polar import PARITY_PERIOD
from dlscl_rtl.logic.gates import named, one_hot_select, pick
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


class ParityRegisters(wiring.Component):
    """`PolarCode.parity_bit` for every path, from the register of TS 38.212 clause 5.3.1.2.

    Bit r of a path's register is the XOR of its information bits so far at positions that equal r modulo 5. In such
    codes only repetition nodes hold information, and their one bit is any bit of their codeword.

    Ports:
        steps: The steps.
        paths: The list, for the step in its read cycle.
        known: The codeword of a known node. Only a core that flips has this port.
        o: For each slot, the parity-check bit at the node whose step is in its read cycle.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "steps": In(signatures.steps(p)),
                "paths": In(signatures.paths(p)),
                **({"known": In(signatures.known_bits(p))} if p.flips else {}),
                "o": Out(p.list_size),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, issued, read = self.parameters, self.steps.issue.node, self.steps.read
        within = Cat(issued.size[t + 1 :].any() for t in range(p.word_stage))
        residue = delayed(m, _residue(m, named(m, issued.position | within, "last_position")), "residue")

        # `tap` is where the node's bit goes once it is decided: one-hot, or zero if it has none.
        layout = data.StructLayout({"registers": layouts.per_slot(p, PARITY_PERIOD), "tap": PARITY_PERIOD})
        state = PerFrame(m, "state", layout, p.frames)
        before, after = state.read(read.node.context), []
        for slot, path in enumerate(self.paths.slots):
            bit = path.codeword[0] | (self.known.codeword[0] if p.flips and slot == 0 else 0)
            inherited = pick(m, path.origin, list(before.registers), f"inherited_{slot}")
            updated = Mux(read.node.first, 0, inherited ^ Mux(bit, before.tap, 0))
            after.append(named(m, updated, f"register_{slot}"))
            m.d.comb += self.o[slot].eq((after[-1] & residue).any())
        state.write(read.node.context, Cat(*after, Mux(read.node.feeds_parity, residue, 0)), enable=read.opens)
        return m


def _residue(m: Module, position: Value) -> Value:
    """`position` modulo 5, one-hot. Since 16 leaves 1, each hexadecimal digit just turns the result further."""
    table = Array(Const(1 << digit % PARITY_PERIOD, PARITY_PERIOD) for digit in range(16))
    digits = [named(m, table[position[at : at + 4]], f"digit_{at // 4}") for at in range(0, len(position), 4)]
    residue = digits[0]
    for digit in digits[1:]:
        residue = one_hot_select((digit[turn], residue.rotate_left(turn)) for turn in range(PARITY_PERIOD))
    return residue
