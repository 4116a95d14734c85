"""The flip metrics of all the forks of an attempt at once."""

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from dlscl.decoding.inversion_costs import COST_FRACTION_BITS
from dlscl_rtl.logic.gates import below
from dlscl_rtl.logic.storage import delay_line, delayed
from dlscl_rtl.unrolled.parameters import RetryParameters
from dlscl_rtl.unrolled.tournament import Tournament


class CandidateFinder(wiring.Component):
    """The best flip candidate that `InversionCosts.rank` gives for an attempt. It takes an attempt in every cycle.

    A fork's increment to the flip metric is its gap, its offset and the DSCF penalties up to it. The attempt's own cost
    is the same for all its forks, so it is added to the winner alone.

    Ports:
        gaps, cost: Those of the attempt.
        after: Only forks with a higher number are candidates.
        tried: If the block `resumes`: the attempt's flip candidate that was tried last. It and all better ones are left
            out.
        o: The flip candidate, `latency(retries)` cycles later. Its cost is all ones if none is left.
    """

    def __init__(self, retries: RetryParameters, *, resumes: bool) -> None:
        self.retries, self.resumes, r = retries, resumes, retries
        tried = {"tried": In(r.candidate if resumes else 0)}
        super().__init__(
            {"gaps": In(r.gaps), "cost": In(r.cost_bits), "after": In(r.fork_bits), **tried, "o": Out(r.candidate)}
        )

    @staticmethod
    def latency(retries: RetryParameters) -> int:
        return 4 + ceil_log2(retries.forks) + Tournament.latency(retries.forks)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        r = self.retries
        summed = 1 + ceil_log2(r.forks)
        gaps = delay_line(m, self.gaps, "gaps", summed - 1)[-1]
        increments = []
        for fork, penalties in enumerate(self._penalties(m)):
            own = delayed(m, (gaps[fork] << COST_FRACTION_BITS) + r.offsets[fork], f"own_{fork}")
            increments.append(delayed(m, (own + penalties)[: r.increment_bits], f"increment_{fork}"))

        closed = delayed(m, below(delay_line(m, self.after, "after", summed)[-1], r.forks), "closed")
        costs = delay_line(m, self.cost, "cost", self.latency(r) - 1)
        if self.resumes:
            tried = delay_line(m, self.tried, "tried", summed)[-1]
            tried_increment = delayed(m, (tried.cost - costs[summed])[: r.increment_bits], "tried_increment")
            # At the same metric, the forks up to the tried one went before it.
            tied = delayed(m, below(tried.fork, r.forks), "tied")
            closed |= Cat(
                Cat(Const(0, 1), increment) < Cat(tied[fork], tried_increment)
                for fork, increment in enumerate(increments)
            )

        best = m.submodules.best = Tournament(r.forks, r.increment_bits + 1)
        keys = Cat(
            Cat(_widened(increment, r.increment_bits), closed[fork]) for fork, increment in enumerate(increments)
        )
        m.d.comb += best.i.eq(delayed(m, keys, "keys"))
        increment, is_closed = best.o.key[:-1], best.o.key[-1]
        total = Mux(is_closed, (1 << r.cost_bits) - 1, (costs[-1] + increment)[: r.cost_bits])
        m.d.comb += [
            self.o.cost.eq(delayed(m, total, "total")),
            self.o.fork.eq(delayed(m, best.o.index + 1, "fork")),
        ]
        return m

    def _penalties(self, m: Module) -> list[Value]:
        """Each fork's sum of the DSCF penalties from `after` up to it, by Sklansky's prefix sums: a level a cycle."""
        r, most = self.retries, max(self.retries.penalties)
        # The table as one constant for each bit of its entries. Shifting it past its end gives zero.
        columns = [Cat(Const(each >> bit & 1, 1) for each in r.penalties) for bit in range(most.bit_length())]
        passed, sums = below(self.after, r.forks), []
        for fork in range(r.forks):
            whole_gap = self.gaps[fork][r.fraction_bits :]
            sums.append(
                delayed(m, Cat((column >> whole_gap)[0] & ~passed[fork] for column in columns), f"penalty_{fork}")
            )
        for level in range(ceil_log2(r.forks)):
            span, before = 1 << level, list(sums)
            for fork, total in enumerate(before):
                if fork & span:
                    terms = fork % (2 * span) + 1
                    total = (total + before[fork - fork % span - 1])[: (terms * most).bit_length()]
                sums[fork] = delayed(m, total, f"penalties_{level}_{fork}")
        return sums


def _widened(value: Value, bits: int) -> Value:
    return Cat(value, Const(0, bits - len(value)))
