"""The sparse β MAC."""

from amaranth import Assert, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.logic.gates import fold, named, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import Ram, delayed
from dlscl_rtl.retry.beta_table import MacParameters

TERMS_PER_CYCLE = 4


def row_lookup(p: MacParameters) -> wiring.Signature:
    """`row` answers `address` a cycle later."""
    return wiring.Signature({"address": Out(range(p.rows)), "row": In(p.row), "clip": In(p.magnitude_bits)})


class SparseMac(wiring.Component):
    """Multiplies |L| by β, as `flip_metrics.beta_metric` does, visiting only the non-zero entries, a row a cycle.

    Lane i holds the |L| of the positions that equal i modulo `lanes`, so each is stored once. A β of powers of two
    takes shifts, and the |L| metric is the identity. The sum is sized from the table, so it cannot overflow.

    Ports:
        store: Stores the two inputs below.
        word: A word of positions.
        magnitudes: Their |L|.
        start: Runs the table, from row 0 to the row marked final.
        table: Reads the rows.
        o: Each candidate's Q and position, `delay` cycles after the address of its last row.
        done: Comes with the last of them.
    """

    def __init__(self, parameters: MacParameters) -> None:
        self.parameters = p = parameters
        result = data.StructLayout({"key": p.key, "tag": exact_log2(p.length)})
        super().__init__(
            {
                "store": In(1),
                "word": In(range(p.length // p.pes)),
                "magnitudes": In(data.ArrayLayout(p.magnitude_bits, p.pes)),
                "start": In(1),
                "table": Out(row_lookup(p)),
                "o": Out(pulses(result)),
                "done": Out(1),
            }
        )

    @staticmethod
    def delay(lanes: int) -> int:
        return 5 + (exact_log2(lanes) + 1) // 2

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters
        running = Signal()
        valid = Signal()
        stopping = valid & self.table.row.final
        m.d.sync += Assert(~(running & (self.start | self.store)), "the MAC was disturbed while it ran its table")
        m.d.sync += [running.eq((running & ~stopping) | self.start), valid.eq(running & ~stopping)]
        m.d.sync += self.table.address.eq(Mux(running, self.table.address + 1, 0))

        terms = [self._product(m, lane) for lane in range(p.lanes)]
        while len(terms) > 1:
            groups = [terms[i : i + TERMS_PER_CYCLE] for i in range(0, len(terms), TERMS_PER_CYCLE)]
            terms = [
                delayed(m, fold(lambda a, b: a + b, group), f"sum_{len(groups)}_{i}") for i, group in enumerate(groups)
            ]

        flags, position = Cat(valid, valid & self.table.row.closes, stopping), self.table.row.position
        for age in range(self.delay(p.lanes) - 2):
            flags, position = delayed(m, flags, f"flags_{age}", reset=True), delayed(m, position, f"position_{age}")
        adding, closes, final = flags
        total = Signal(p.key, reset_less=True)
        continues = Signal()
        m.d.sync += [total.eq(Mux(continues, total, 0) + terms[0]), continues.eq(adding & ~closes)]
        m.d.sync += [self.o.valid.eq(closes), self.done.eq(final)]
        m.d.comb += [self.o.payload.key.eq(total), self.o.payload.tag.eq(delayed(m, position, "position"))]
        return m

    def _product(self, m: Module, lane: int) -> Value:
        """Three cycles: fetch |L|, clip it, multiply."""
        p, entry = self.parameters, self.table.row.entries[lane]
        own = list(self.magnitudes)[lane :: p.lanes]
        within = exact_log2(len(own))
        ram = Ram(m, f"magnitudes_{lane}", data.ArrayLayout(p.magnitude_bits, len(own)), p.length // p.pes)
        ram.write(self.word, Cat(own), enable=self.store)
        fetched = delayed(m, entry, f"entry_{lane}")
        magnitude = pick(m, fetched.index[:within], list(ram.read(entry.index[within:])), f"magnitude_{lane}")
        clipped = Mux(magnitude < self.table.clip, magnitude, self.table.clip)
        factor = delayed(m, fetched.factor, f"factor_{lane}")
        if not p.shifts:
            return delayed(m, delayed(m, clipped, f"clipped_{lane}") * factor, f"product_{lane}")
        used = named(m, Mux(fetched.factor.used, clipped, 0), f"used_{lane}")
        operand = delayed(m, Mux(fetched.factor.negative, -used, used), f"operand_{lane}")
        width = p.magnitude_bits + p.coefficient_bits - 1
        shifted = Signal(signed(width), name=f"shifted_{lane}")
        m.d.comb += shifted.eq(operand << factor.shift)
        return delayed(m, shifted, f"product_{lane}")
