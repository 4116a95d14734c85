"""Pricing all the forks of an attempt at once."""

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from dlscl.decoding.inversion_costs import COST_FRACTION_BITS
from dlscl_rtl.logic.gates import below
from dlscl_rtl.logic.storage import delay_line, delayed
from dlscl_rtl.unrolled.parameters import RetryParameters
from dlscl_rtl.unrolled.tournament import Tournament


class Proposer(wiring.Component):
    """The cheapest of the proposals that `InversionCosts.rank` gives for an attempt. It takes one in every cycle.

    A fork's price is its gap, its offset and the doubts up to it. The attempt's own cost is the same for all its
    forks, so it is added to the winner alone.

    Ports:
        gaps, cost: Those of the attempt.
        after: Only forks with a higher number are proposed.
        spent: If the block `resumes`: the attempt's proposal that was tried last. It and all cheaper ones are left out.
        o: The proposal, `latency(retries)` cycles later. Its cost is all ones if none is left.
    """

    def __init__(self, retries: RetryParameters, *, resumes: bool) -> None:
        self.retries, self.resumes, r = retries, resumes, retries
        spent = {"spent": In(r.proposal if resumes else 0)}
        super().__init__(
            {"gaps": In(r.gaps), "cost": In(r.cost_bits), "after": In(r.fork_bits), **spent, "o": Out(r.proposal)}
        )

    @staticmethod
    def latency(retries: RetryParameters) -> int:
        return 4 + ceil_log2(retries.forks) + Tournament.latency(retries.forks)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        r = self.retries
        summed = 1 + ceil_log2(r.forks)
        gaps = delay_line(m, self.gaps, "gaps", summed - 1)[-1]
        prices = []
        for fork, doubts in enumerate(self._doubts(m)):
            own = delayed(m, (gaps[fork] << COST_FRACTION_BITS) + r.offsets[fork], f"own_{fork}")
            prices.append(delayed(m, (own + doubts)[: r.price_bits], f"price_{fork}"))

        closed = delayed(m, below(delay_line(m, self.after, "after", summed)[-1], r.forks), "closed")
        costs = delay_line(m, self.cost, "cost", self.latency(r) - 1)
        if self.resumes:
            spent = delay_line(m, self.spent, "spent", summed)[-1]
            spent_price = delayed(m, (spent.cost - costs[summed])[: r.price_bits], "spent_price")
            # At the same price, the forks up to the spent one went before it.
            tied = delayed(m, below(spent.fork, r.forks), "tied")
            closed |= Cat(Cat(Const(0, 1), price) < Cat(tied[fork], spent_price) for fork, price in enumerate(prices))

        cheapest = m.submodules.cheapest = Tournament(r.forks, r.price_bits + 1)
        keys = Cat(Cat(_widened(price, r.price_bits), closed[fork]) for fork, price in enumerate(prices))
        m.d.comb += cheapest.i.eq(delayed(m, keys, "keys"))
        price, is_closed = cheapest.o.key[:-1], cheapest.o.key[-1]
        total = Mux(is_closed, (1 << r.cost_bits) - 1, (costs[-1] + price)[: r.cost_bits])
        m.d.comb += [
            self.o.cost.eq(delayed(m, total, "total")),
            self.o.fork.eq(delayed(m, cheapest.o.index + 1, "fork")),
        ]
        return m

    def _doubts(self, m: Module) -> list[Value]:
        """For each fork the sum of the doubts from `after` up to it, by Sklansky's prefix sums: a cycle for a level."""
        r, most = self.retries, max(self.retries.doubts)
        # The table as one constant for each bit of its entries. Shifting it past its end gives zero.
        columns = [Cat(Const(each >> bit & 1, 1) for each in r.doubts) for bit in range(most.bit_length())]
        passed, sums = below(self.after, r.forks), []
        for fork in range(r.forks):
            whole_gap = self.gaps[fork][r.fraction_bits :]
            sums.append(
                delayed(m, Cat((column >> whole_gap)[0] & ~passed[fork] for column in columns), f"doubt_{fork}")
            )
        for level in range(ceil_log2(r.forks)):
            span, before = 1 << level, list(sums)
            for fork, total in enumerate(before):
                if fork & span:
                    terms = fork % (2 * span) + 1
                    total = (total + before[fork - fork % span - 1])[: (terms * most).bit_length()]
                sums[fork] = delayed(m, total, f"doubts_{level}_{fork}")
        return sums


def _widened(value: Value, bits: int) -> Value:
    return Cat(value, Const(0, bits - len(value)))
