"""The sums over a histogram that a calibration needs."""

import numpy as np
from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import data, enum, wiring
from amaranth.lib.wiring import In, Out

from dlscl.decoding.guard import TERM_BITS, ladder, terms
from dlscl_rtl.guard.formats import GuardFormats
from dlscl_rtl.logic.storage import delay_line, delayed, rom

MULTIPLIERS = 8  # at most


class Term(enum.Enum):
    """The fields of `dlscl.decoding.guard.Terms`."""

    INFORMATION = 0
    EVIDENCE = 1
    VARIANCE = 2


class TermSums(wiring.Component):
    """Adds up count × term over the bins of a histogram, for one slope.

    A sum takes `steps` cycles, in each of which up to `MULTIPLIERS` bins meet their terms, from one row of a ROM. Sums
    may follow each other with no pause. The total is there `LATENCY` cycles after the last step.

    The slopes are numbered from 0, with the steepest at 4^`digits` - 1, so that a search can find the number digit by
    digit. Numbers below the gentlest slope have no information, so that no search ends on one.

    Ports:
        bins: The histogram. It must stay as it is during the steps.
        valid, step: A step is to be taken, and which. They count from 0.
        term, slope: What to add up, and the slope's number.
        left_out: A bit for each bin that is not to count.
        start: A value to add to the sum, read with step 0.
        done: High for a cycle when a sum is complete.
        total: That sum.
    """

    LATENCY = 5

    def __init__(self, formats: GuardFormats) -> None:
        self._formats, bins = formats, len(formats.weights)
        self.steps = max(-(-bins // MULTIPLIERS), 2)
        self._lanes = -(-bins // self.steps)
        self.digits = ((len(formats.slopes) - 1).bit_length() + 1) // 2
        self.slopes = range(formats.slopes.stop - 4**self.digits, formats.slopes.stop)
        total = signed(formats.count.width + TERM_BITS + 1)
        super().__init__(
            {
                "bins": In(data.ArrayLayout(formats.count, bins)),
                "valid": In(1),
                "step": In(range(self.steps)),
                "term": In(Term),
                "slope": In(2 * self.digits),
                "left_out": In(bins),
                "start": In(total),
                "done": Out(1),
                "total": Out(total),
            }
        )

    def _rows(self) -> list[list[int]]:
        """The ROM, by term, slope and step."""
        weights = np.zeros(self._lanes << len(self.step))
        weights[: len(self.bins)] = self._formats.weights
        table = np.zeros((4, len(self.slopes), len(weights)), np.int64)
        table[: len(Term), -len(self._formats.slopes) :] = terms(ladder(self._formats.slopes)[:, None] * weights)
        return table.reshape(-1, self._lanes).tolist()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape = data.ArrayLayout(TERM_BITS + 1, self._lanes)
        row = rom(m, "rom", shape, self._rows(), Cat(self.step, self.slope, self.term))

        # Cycles 1 and 2 fetch the operands, 3 multiplies, 4 adds by fours, and 5 accumulates.
        products = []
        for lane in range(self._lanes):
            count: Value = Const(0)
            for step, index in enumerate(range(lane, len(self.bins), self._lanes)):
                count = count | Mux((self.step == step) & ~self.left_out[index], self.bins[index], 0)
            product = delay_line(m, count, f"count_{lane}", 2)[-1] * delayed(m, row[lane], f"term_{lane}")
            products.append(delayed(m, product[: len(self.total) - 1], f"product_{lane}"))
        fours = [
            delayed(m, sum(products[at + 1 : at + 4], products[at])[: len(self.total) - 1], f"four_{at}")
            for at in range(0, len(products), 4)
        ]

        flags = Cat(self.valid, self.step == 0, self.step == self.steps - 1)
        valid, first, last = delay_line(m, flags, "flags", self.LATENCY - 1, reset=True)[-1]
        base = Mux(first, delay_line(m, self.start, "start", self.LATENCY - 1)[-1], self.total)
        with m.If(valid):
            m.d.sync += self.total.eq(base + sum(fours[1:], fours[0]))
        m.d.sync += self.done.eq(valid & last)
        return m
