"""The bits that a retry by flips takes from the best path."""

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.core.butterflies import butterflies
from dlscl_rtl.logic.gates import one_hot_select
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.kinds import Kind
from dlscl_rtl.spec.parameters import CoreParameters


class KnownBits(wiring.Component):
    """Turns the best path's bits in a known node into that node's codeword, which stands in for a decision.

    The transform of a word that is zero outside a node has the node's codeword in its lowest bits, so no shifter is
    needed. Flipping a node's last bit inverts its whole codeword.

    Ports:
        taken: Each node, in the cycle in which the sequencer takes it.
        steps: The steps.
        best_path: Reads the best path.
        o: The codeword of the node before, and the partial sums of a replay.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "taken": In(pulses(layouts.node(p))),
                "steps": In(signatures.steps(p)),
                "best_path": Out(signatures.best_path_read(p)),
                "o": Out(signatures.known_bits(p)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, taken, node, read = self.parameters, self.taken.payload, self.steps.issue.node, self.steps.read
        m.d.comb += [self.best_path.enable.eq(self.taken.valid), self.best_path.context.eq(taken.context)]
        m.d.comb += self.best_path.word.eq(taken.position[p.word_stage :])

        stages = range(p.word_stage + 1)
        inside = Cat(
            one_hot_select((node.size[t], node.position[t : p.word_stage] == lane >> t) for t in stages)
            for lane in range(p.pes)
        )
        is_known = (node.kind == Kind.KNOWN) | (node.kind == Kind.REPLAY)
        levels = butterflies(m, delayed(m, Mux(is_known, self.best_path.bits & inside, 0), "bits"), "level")

        # Before a pass's first node closes, there is nothing but frozen bits.
        codewords = PerFrame(m, "codewords", p.pes, p.frames)
        codeword = Mux(read.closes, levels[-1] ^ read.node.flipped.replicate(p.pes), 0)
        codewords.write(read.node.context, codeword, enable=read.closes | read.opens & read.node.first)
        m.d.comb += self.o.codeword.eq(codewords.read(read.node.context))
        m.d.comb += self.o.replay_bits.eq(self._replay_bits(levels))
        return m

    def _replay_bits(self, levels: list[Value]) -> Value:
        """A replay computes all subtrees of a word side by side, and each g takes the codeword of its left neighbour.

        At stage t, a lane's number is its index within its subtree, followed by the subtree's number.
        """
        p, choices = self.parameters, []
        for t in range(p.word_stage):
            places = (divmod(lane, p.pes >> t) for lane in range(1, p.pes, 2))
            bits = Cat(levels[t][(subtree - 1 << t) + index] for index, subtree in places)
            choices.append((self.steps.read.stage[t], bits))
        return one_hot_select(choices)
