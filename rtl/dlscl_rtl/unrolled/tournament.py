"""Finding the smallest of many keys, for a new set in every cycle."""

from amaranth import Cat, Const, Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delayed


class Tournament(wiring.Component):
    """A knock-out between neighbours, with a cycle for each round. Among equal keys the lowest index wins.

    Ports:
        i: The entries. A `rider` takes no part, and goes along with its key.
        o: The winner and its index, `latency(count)` cycles later.
    """

    def __init__(self, count: int, key_bits: int, rider_bits: int = 0) -> None:
        self.count, self.key_bits, entry = count, key_bits, {"key": key_bits, "rider": rider_bits}
        super().__init__(
            {
                "i": In(data.ArrayLayout(data.StructLayout(entry), count)),
                "o": Out(data.StructLayout({**entry, "index": ceil_log2(count)})),
            }
        )

    @staticmethod
    def latency(count: int) -> int:
        return ceil_log2(count)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Each round adds a bit of the index on top of an entry.
        entries = [self.i[index].as_value() for index in range(self.count)]
        for number in range(self.latency(self.count)):
            winners = []
            for match, at in enumerate(range(0, len(entries), 2)):
                winner = Cat(entries[at], Const(0, 1))
                if at + 1 < len(entries):
                    first, second = entries[at : at + 2]
                    upset = named(m, second[: self.key_bits] < first[: self.key_bits], f"upset_{number}_{match}")
                    winner = Cat(Mux(upset, second, first), upset)
                winners.append(delayed(m, winner, f"winner_{number}_{match}"))
            entries = winners
        m.d.comb += self.o.eq(entries[0])
        return m
