"""Finding the weight that most of a block's LLRs have."""

from amaranth import Array, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.guard.formats import GuardFormats


class CommonestBin(wiring.Component):
    """Finds the fullest bin of a histogram, and among equals the lowest.

    It reads a bin a cycle, and compares it in the next. The answer is there `latency` cycles after `start`, and stays
    until the next start.

    Ports:
        start: High in the cycle before `bins` holds a new histogram.
        bins: The histogram. It must stay as it is until the answer.
        index: The bin's number.
    """

    def __init__(self, formats: GuardFormats) -> None:
        self._count, bins = formats.count, len(formats.weights)
        self.latency = bins + 2
        super().__init__({"start": In(1), "bins": In(data.ArrayLayout(formats.count, bins)), "index": Out(range(bins))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        reading, read = Signal.like(self.index), Signal.like(self.index)
        count, most = Signal(self._count), Signal(self._count)

        # It comes to rest on the last bin, which cannot beat itself.
        with m.If(reading != len(self.bins) - 1):
            m.d.sync += reading.eq(reading + 1)
        m.d.sync += [count.eq(Array(self.bins)[reading]), read.eq(reading)]
        with m.If(count > most):
            m.d.sync += [most.eq(count), self.index.eq(read)]
        with m.If(self.start):
            m.d.sync += [reading.eq(0), count.eq(0), most.eq(0), self.index.eq(0)]
        return m
