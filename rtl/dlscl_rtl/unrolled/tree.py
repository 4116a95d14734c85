"""The decoding tree, laid out whole."""

from amaranth import Cat, Const, Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.unrolled.delay import later
from dlscl_rtl.unrolled.nodes import node_decoder
from dlscl_rtl.unrolled.parameters import UnrolledParameters
from dlscl_rtl.unrolled.schedule import Branch, Gathered, Subtree, Tip, schedule
from dlscl_rtl.unrolled.slicing import gathered, sliced
from dlscl_rtl.unrolled.stages import FStage, GStage


class UnrolledTree(wiring.Component):
    """One `Attempt` with a list of 1. Every f, g and node has logic of its own, and nothing ever stalls.

    While a branch's left half is decoded, the operands of its g wait in a delay line. Then the left half's codeword
    and gaps wait for the right half's. f and g pair positions that lie in the same slice, so a branch needs lanes
    for one slice only.

    Ports:
        phase: Counts the cycles of an interval. A frame starts at 0.
        llrs: The channel LLRs, a slice in each cycle.
        flips: Beside the first slice, the forks to flip.
        codeword: The whole codeword, `latency` cycles after the first slice.
        gaps: The gap at each fork, `gaps_latency` cycles after the first slice.
    """

    def __init__(self, parameters: UnrolledParameters) -> None:
        self.parameters, p = parameters, parameters
        self._root = schedule(p)
        super().__init__(
            {
                "phase": In(range(p.interval)),
                "llrs": In(p.channel_slice),
                "flips": In(p.retries.flips if p.retries else 0),
                "codeword": Out(p.code.length),
                "gaps": Out(p.retries.gaps if p.retries else 0),
            }
        )

    @staticmethod
    def latency(p: UnrolledParameters) -> int:
        return schedule(p).end + p.interval

    @staticmethod
    def gaps_latency(p: UnrolledParameters) -> int:
        return schedule(p).gaps_end

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters
        self._passing: tuple[Value | data.View, int] = (
            self.flips,
            0,
        )  # they go from node to node; and the time reached
        codeword, gaps = self._decode(m, self._root, self.llrs, p.channel_bits)
        m.d.comb += self.codeword.eq(delayed(m, gathered(m, codeword, "slice", p.interval), "whole"))
        m.d.comb += self.gaps.eq(gaps)
        return m

    def _decode(self, m: Module, tree: Subtree, llrs: data.View, bits: int) -> tuple[Value, Value]:
        """The codeword at `tree.end` and the gaps at `tree.gaps_end`, from LLRs of so many bits at `tree.start`."""
        name = f"{tree.position}_{tree.size}"
        if isinstance(tree, Branch):
            return self._branch(m, tree, llrs, bits, name)
        if isinstance(tree, Gathered):
            codeword, gaps = self._decode(m, tree.whole, gathered(m, llrs, f"llrs_{name}", tree.slices, bits), bits)
            is_due = delayed(m, self.phase == (tree.whole.end - 1) % tree.slices, f"is_due_{name}")
            return sliced(m, codeword, f"slices_{name}", tree.slices, is_due)[0], gaps
        assert isinstance(tree, Tip)
        retries = self.parameters.retries
        node = m.submodules[f"node_{name}"] = node_decoder(tree.node, forks=bool(retries))(tree.node, bits, retries)
        m.d.comb += node.llrs.eq(llrs)
        if retries:
            flips, time = self._passing
            flips = later(m, flips, f"flips_{name}", tree.start - 1 - time)
            self._passing = flips, tree.start - 1
            numbers = [retries.positions.index(position) + 1 for position in tree.node.forks]
            flipped = Cat(Cat(fork == number for fork in flips).any() for number in numbers)
            m.d.comb += node.flipped.eq(delayed(m, flipped, f"flipped_{name}"))
        return node.codeword, node.gaps.as_value()

    def _branch(self, m: Module, tree: Branch, llrs: data.View, bits: int, name: str) -> tuple[Value, Value]:
        lanes, left, right = tree.size // 2 // tree.slices, tree.left, tree.right
        f = m.submodules[f"f_{name}"] = FStage(lanes, bits)
        m.d.comb += f.i.eq(llrs)
        zeros = Const(0, lanes)
        sums, left_gaps = self._decode(m, left, f.o, bits) if left else (zeros, Cat())
        if not right:
            return Cat(sums, zeros), left_gaps

        grows = bits < self.parameters.llr_bits
        g = m.submodules[f"g_{name}"] = GStage(lanes, bits, grows=grows)
        waiting = right.start - GStage.LATENCY - (tree.start + FStage.LATENCY)
        m.d.comb += [g.pairs.eq(later(m, f.pairs, f"operands_{name}", waiting)), g.sums.eq(sums)]
        codeword, gaps = self._decode(m, right, g.o, bits + grows)
        if not left:
            return Cat(codeword, codeword), gaps

        sums = later(m, sums, f"sums_{name}", right.end - left.end)
        if self.parameters.retries:
            left_gaps = later(m, left_gaps, f"left_gaps_{name}", tree.gaps_end - left.gaps_end)
            gaps = Cat(left_gaps, later(m, gaps, f"right_gaps_{name}", tree.gaps_end - right.gaps_end))
        return named(m, Cat(sums ^ codeword, codeword), f"codeword_{name}"), gaps
