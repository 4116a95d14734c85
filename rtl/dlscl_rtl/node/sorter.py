"""The path-metric sorter."""

from amaranth import Cat, Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import borrows, named, population
from dlscl_rtl.logic.storage import delayed


class Sorter(wiring.Component):
    """Prunes the paths and their challengers to a list, as `dlscl.decoding.sorter.prune` does, in two cycles.

    The first cycle compares all pairs. The second counts those bits into ranks, and lets the best challenger meet the
    worst incumbent, the second best the second worst, and so on. Nothing is moved into order: survivors keep their
    indices, so only the winners are copied. No challenger may be smaller than its own path; that pair is left out.

    Ports:
        incumbents, challengers: The metrics. An empty path and its challenger must both be all ones.
        rivals: A cycle later, for each path, a one-hot mask of the challenger that it meets.
        beaten: The same mask where that challenger wins, and zero where it does not.
    """

    def __init__(self, *, list_size: int, bits: int) -> None:
        self.list_size = list_size
        metrics, matrix = data.ArrayLayout(bits, list_size), data.ArrayLayout(list_size, list_size)
        super().__init__(
            {
                "incumbents": In(metrics),
                "challengers": In(metrics),
                "rivals": Out(matrix),
                "beaten": Out(matrix),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        indices = range(self.list_size)
        incumbents, challengers = list(self.incumbents), list(self.challengers)
        worse = _ahead(m, [[borrows(a, b) for b in incumbents] for a in incumbents], "worse_than")
        better = _ahead(m, [[borrows(b, a) for b in challengers] for a in challengers], "better_than")
        worst_first = [named(m, population(m, row), f"incumbent_rank_{index}") for index, row in enumerate(worse)]
        best_first = [named(m, population(m, row), f"challenger_rank_{index}") for index, row in enumerate(better)]
        for index in indices:
            rivals = named(m, Cat(rank == worst_first[index] for rank in best_first), f"rivals_{index}")
            wins = Cat(borrows(challengers[other], incumbents[index]) if other != index else 0 for other in indices)
            m.d.comb += [
                self.rivals[index].eq(rivals),
                self.beaten[index].eq(rivals & delayed(m, wins, f"wins_{index}")),
            ]
        return m


def _ahead(m: Module, overtakes: list[list[Value]], name: str) -> list[Value]:
    """For each entry, which of the others come before it. `overtakes[i][j]` is used for j > i: ties keep the order."""
    count = len(overtakes)
    later = [delayed(m, Cat(overtakes[i][i + 1 :]), f"later_{name}_{i}") for i in range(count)]
    return [named(m, Cat(*(~later[j][i - j - 1] for j in range(i)), later[i]), f"{name}_{i}") for i in range(count)]
