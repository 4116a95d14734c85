"""The bits that a retry by flips takes from the best path."""

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.butterflies import butterflies
from dlscl_rtl.logic.gates import one_hot_select
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, Ram, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.kinds import Kind
from dlscl_rtl.spec.parameters import CoreParameters


class KnownBits(wiring.Component):
    """Keeps each block's first best path, and turns its bits in a known node into a codeword that is taken as decided.

    The transform of a word that is zero outside a node has the node's codeword in its lowest bits, so no shifter is
    needed. Flipping a node's last bit inverts its whole codeword.

    Ports:
        traced: The words of the paths that are traced back.
        taken: Each node, in the cycle in which the sequencer takes it.
        steps: The steps.
        llrs: The PE tree's results for path 0.
        o: The codeword of the node before, and the partial sums of a replay.
        leaves: The |L| of each word of a replay, and then its end.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "traced": In(pulses(layouts.traced_word(p))),
                "taken": In(pulses(layouts.node(p))),
                "steps": In(signatures.steps(p)),
                "llrs": In(layouts.llr_word(p)),
                "o": Out(signatures.known_bits(p)),
                "leaves": Out(pulses(layouts.leaves(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, taken, node, read = self.parameters, self.taken.payload, self.steps.issue.node, self.steps.read
        ram, traced = Ram(m, "best_paths", p.pes, len(p.banks) * p.words), self.traced.payload
        ram.write(Cat(traced.word, traced.path.bank), traced.bits, enable=self.traced.valid & ~traced.path.candidate)
        best_path = ram.read(Cat(taken.position[p.word_stage : p.stages], taken.bank), enable=self.taken.valid)

        stages = range(p.word_stage + 1)
        inside = Cat(
            one_hot_select((node.size[t], node.position[t : p.word_stage] == lane >> t) for t in stages)
            for lane in range(p.pes)
        )
        levels = butterflies(m, delayed(m, Mux(node.kind == Kind.KNOWN, best_path & inside, 0), "bits"), "level")

        # Before a pass's first node closes, there is nothing but frozen bits.
        codewords = PerFrame(m, "codewords", p.pes, p.frames)
        codeword = Mux(read.closes, levels[-1] ^ read.node.flipped.replicate(p.pes), 0)
        codewords.write(read.node.context, codeword, enable=read.closes | read.opens & read.node.first)
        m.d.comb += self.o.codeword.eq(codewords.read(read.node.context))
        m.d.comb += self.o.replay_bits.eq(self._replay_bits(levels))

        leaves = self.leaves.payload
        m.d.sync += [
            self.leaves.valid.eq(read.closes & read.node.in_replay),
            leaves.ended.eq(read.node.kind == Kind.END),
        ]
        m.d.sync += leaves.word.eq(read.node.position[p.word_stage :])
        m.d.comb += leaves.magnitudes.eq(Cat(llr.magnitude for llr in self.llrs))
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
