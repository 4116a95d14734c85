"""The nodes at the ends of the tree. Each decodes as `Attempt` does for a list of 1, and takes a frame in every cycle.

With one path, a fork keeps the likeliest word unless it is flipped. So a codeword never waits for a path metric, and
the gaps, which only rank the retries, follow later.
"""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl.decoding.nodes import Kind, Node
from dlscl_rtl.logic.gates import fold, named, one_hot, one_hot_select, population, saturate
from dlscl_rtl.logic.storage import delay_line, delayed
from dlscl_rtl.node.reliability import hard_decisions
from dlscl_rtl.spec.layouts import llr
from dlscl_rtl.unrolled.parameters import RetryParameters
from dlscl_rtl.unrolled.tournament import Tournament

COUNTED_AT_ONCE = 16  # bits whose ones are counted within a cycle

_PORTS = """
    Ports:
        llrs: The node's LLRs.
        flipped: Beside them, a bit for each fork that this attempt flips.
        codeword: The node's partial sums, `latency.codeword` cycles later.
        gaps: The gap at each fork, `latency.gaps` cycles after the LLRs. That of a flipped fork means nothing.
    """


class Latency(NamedTuple):
    codeword: int
    gaps: int = 0


class _NodeDecoder(wiring.Component):
    def __init__(self, node: Node, bits: int, retries: RetryParameters | None) -> None:
        self.node, self.retries, forks = node, retries, len(node.forks) if retries else 0
        super().__init__(
            {
                "llrs": In(data.ArrayLayout(llr(bits), node.size)),
                "flipped": In(forks),
                "codeword": Out(node.size),
                "gaps": Out(data.ArrayLayout(retries.gap_bits if retries else 0, forks)),
            }
        )


class RepetitionNode(_NodeDecoder):
    __doc__ = f"""A repetition node, or an information leaf. Two adder trees give the penalties of its two words.
    {_PORTS}"""

    @staticmethod
    def latency(node: Node) -> Latency:
        if node.size == 1:
            return Latency(1, 1)
        summed = 1 + exact_log2(node.size)
        return Latency(summed + 1, summed + 2)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size = self.node.size
        if size == 1:
            m.d.comb += self.codeword.eq(delayed(m, hard_decisions(self.llrs) ^ self.flipped.any(), "decision"))
            if self.retries:
                m.d.comb += self.gaps.eq(delayed(m, _clipped(self.llrs[0].magnitude, self.retries.metric_bits), "gap"))
            return m

        of_zeros = _sum(m, [Mux(each.sign, each.magnitude, 0) for each in self.llrs], "of_zeros")
        of_ones = _sum(m, [Mux(each.sign, 0, each.magnitude) for each in self.llrs], "of_ones")
        ones_win = named(m, of_ones < of_zeros, "ones_win")
        flipped = delay_line(m, self.flipped.any(), "flipped", 1 + exact_log2(size))[-1] if self.retries else 0
        m.d.comb += self.codeword.eq(delayed(m, ones_win ^ flipped, "decision").replicate(size))
        if self.retries:
            ones_won = delayed(m, ones_win, "ones_won")
            zeros = delayed(m, _clipped(of_zeros, self.retries.metric_bits), "zeros_metric")
            ones = delayed(m, _clipped(of_ones, self.retries.metric_bits), "ones_metric")
            m.d.comb += self.gaps.eq(delayed(m, Mux(ones_won, zeros - ones, ones - zeros)[: len(ones)], "gap"))
        return m


class HardNode(_NodeDecoder):
    __doc__ = f"""A rate-1 or SPC node that never forks: the hard decisions, and the weakest flipped for even parity.
    {_PORTS}"""

    @staticmethod
    def latency(node: Node) -> Latency:
        return Latency(1 + Tournament.latency(node.size) * (node.kind is Kind.SPC))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size, word = self.node.size, hard_decisions(self.llrs)
        if self.node.kind is Kind.SPC:
            weakest = m.submodules.weakest = Tournament(size, len(self.llrs[0].magnitude))
            m.d.comb += weakest.i.eq(Cat(each.magnitude for each in self.llrs))
            hard = delay_line(m, word, "hard", Tournament.latency(size))
            is_odd = delayed(m, hard[-2].xor(), "is_odd")
            word = hard[-1] ^ one_hot(weakest.o.index, size, enable=is_odd)
        m.d.comb += self.codeword.eq(delayed(m, word, "word"))
        return m


class ForkingNode(_NodeDecoder):
    __doc__ = f"""A rate-1 or SPC node whose forks can be flipped. Each fork flips one of its weakest bits.

    All pairs of magnitudes are compared at once, and a bit's rank is the number of bits that are weaker. That sorts in
    the same few cycles however many forks there are.
    {_PORTS}"""

    @staticmethod
    def latency(node: Node) -> Latency:
        ranked = 2 + (node.size > COUNTED_AT_ONCE)
        return Latency(ranked + 1, ranked + 2 + (node.kind is Kind.SPC) + len(node.forks))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ranked = self.latency(self.node).codeword - 1
        ranks = self._ranks(m)
        hard = delay_line(m, hard_decisions(self.llrs), "hard", ranked)
        flipped = delay_line(m, self.flipped, "flipped", ranked)
        by_rank, is_odd = flipped[-1], None  # bit r of `by_rank` is for the bit of rank r
        if self.node.kind is Kind.SPC:
            # The weakest bit corrects the parity, after the hard decisions and after each flipped fork.
            is_odd = delayed(m, hard[-2].xor(), "is_odd")
            by_rank = named(m, Cat(delayed(m, hard[-2].xor() ^ flipped[-2].xor(), "corrects"), by_rank), "by_rank")
        m.d.comb += self.codeword.eq(delayed(m, hard[-1] ^ Cat((by_rank >> rank)[0] for rank in ranks), "word"))

        weakest = []
        magnitudes = delay_line(m, Cat(each.magnitude for each in self.llrs), "magnitudes", ranked + 1)[-1]
        width = len(magnitudes) // len(ranks)
        for place in range(len(by_rank)):
            holders = delayed(m, Cat(rank == place for rank in ranks), f"has_rank_{place}")
            choices = ((holders[lane], magnitudes.word_select(lane, width)) for lane in range(len(ranks)))
            weakest.append(delayed(m, one_hot_select(choices), f"weakest_{place}"))
        self._charge(m, weakest, flipped[-1], is_odd)
        return m

    def _ranks(self, m: Module) -> list[Value]:
        """Among equal magnitudes the lower lane is the weaker."""
        magnitudes, lanes = [each.magnitude for each in self.llrs], range(self.node.size)
        # Bit i of entry j: lane j is strictly weaker than the earlier lane i.
        undercuts = [delayed(m, Cat(magnitudes[j] < magnitudes[i] for i in range(j)), f"undercuts_{j}") for j in lanes]
        ranks = []
        for lane in lanes:
            weaker = [~bit for bit in undercuts[lane]] + [undercuts[other][lane] for other in lanes[lane + 1 :]]
            groups = [weaker[at : at + COUNTED_AT_ONCE] for at in range(0, len(weaker), COUNTED_AT_ONCE)]
            counts = [delayed(m, population(m, Cat(group)), f"weaker_{lane}_{n}") for n, group in enumerate(groups)]
            ranks.append(delayed(m, fold(lambda a, b: a + b, counts), f"rank_{lane}") if counts[1:] else counts[0])
        return ranks

    def _charge(self, m: Module, weakest: list[Value], flipped: Value, is_odd: Value | None) -> None:
        """A cycle for each fork. The path metric saturates, so a gap is its penalty or the `room` left, if less."""
        assert self.retries
        forks = len(self.node.forks)
        room: Value = Const((1 << self.retries.metric_bits) - 1)
        flips = delay_line(m, flipped, "charged", 3 + forks)[2:]
        penalties = weakest
        if is_odd is not None:
            odd = delay_line(m, is_odd, "was_odd", 2)[-1]
            spare, penalties, flipped = weakest[0], [], flips.pop(0)
            room = delayed(m, room ^ Mux(odd, _clipped(spare, len(room)), 0), "room")
            for fork, own in enumerate(weakest[1:]):
                refund = odd ^ flipped[:fork].xor()
                penalty = Mux(refund, own - spare, own + spare)[: len(own) + 1]
                penalties.append(delayed(m, penalty, f"penalty_{fork}"))
        gaps = []
        for fork, early in enumerate(penalties):
            penalty = delay_line(m, early, f"waiting_{fork}", fork)[-1]
            left = named(m, room - penalty, f"left_{fork}")
            gap = Mux(left[-1], room, penalty)
            gaps.append(delay_line(m, gap, f"gap_{fork}", forks - fork)[-1])
            room = delayed(m, Mux(flips[fork][fork], Mux(left[-1], 0, left)[: len(room)], room), f"room_{fork}")
        m.d.comb += [self.gaps[fork].eq(gap) for fork, gap in enumerate(gaps)]


def node_decoder(node: Node, *, forks: bool) -> type[RepetitionNode | HardNode | ForkingNode]:
    """The block for a node that is not frozen."""
    if node.kind is Kind.REPETITION:
        return RepetitionNode
    return ForkingNode if forks else HardNode


def _clipped(value: Value, bits: int) -> Value:
    return saturate(value, bits) if len(value) > bits else value


def _sum(m: Module, terms: list[Value], name: str) -> Value:
    """The sum of 2^n terms, n + 1 cycles later."""
    level = [delayed(m, term, f"{name}_0_{i}") for i, term in enumerate(terms)]
    for depth in range(1, exact_log2(len(terms)) + 1):
        level = [delayed(m, level[i] + level[i + 1], f"{name}_{depth}_{i // 2}") for i in range(0, len(level), 2)]
    return level[0]
