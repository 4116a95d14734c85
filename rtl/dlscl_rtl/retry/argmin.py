"""Keeping the smallest of many keys in order."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.hdl import ShapeLike
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named, pick
from dlscl_rtl.logic.queue import pulses


class Argmin(wiring.Component):
    """Keeps the `depth` smallest keys in order as they stream past, as `flip_metrics.smallest` does.

    It is an insertion sorter: each place compares its key with the newcomer's, and all from the first that yields
    move back by one. The earlier among equals stays ahead. Entries are read by rank and never taken out, so a place
    needs only one two-way multiplexer for each bit.

    With `locks`, the first entries can be locked. They keep their places, whatever keys come later.

    Ports:
        clear: Empties the list.
        i: An entry in any cycle, which is in place a cycle later.
        lock: Locks those of these places that are filled, from the next cycle on.
        comes_locked: The entry on `i` is locked at once. All that are there must be locked already.
        locked: The places that are locked.
        rank: The place to read; 0 is the smallest.
        found: Whether that place is filled, within the cycle.
        o: Its entry.
    """

    def __init__(self, *, depth: int, key: ShapeLike, tag: ShapeLike, locks: bool = False) -> None:
        self.depth, self.locks = depth, locks
        self.entry = data.StructLayout({"key": key, "tag": tag})
        super().__init__(
            {
                "clear": In(1),
                "i": In(pulses(self.entry)),
                **({"lock": In(depth), "comes_locked": In(1), "locked": Out(depth)} if locks else {}),
                "rank": In(range(depth)),
                "found": Out(1),
                "o": Out(self.entry),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        newcomer = self.i.payload
        entries = [Signal(self.entry, name=f"entry_{place}", reset_less=True) for place in range(self.depth)]
        filled = Signal(self.depth)
        is_larger = Cat(newcomer.key < entry.key for entry in entries)
        if self.locks:
            locking = Mux(self.comes_locked, Cat(1, filled), self.lock & filled)
            m.d.sync += self.locked.eq(Mux(self.clear, 0, self.locked | locking))
        yields = named(m, ~filled | (is_larger & ~self.locked if self.locks else is_larger), "yields")
        with m.If(self.i.valid):
            m.d.sync += filled.eq(filled << 1 | 1)
            for place, entry in enumerate(entries):
                with m.If(yields[place]):
                    m.d.sync += entry.eq(Mux(yields[place - 1], entries[place - 1], newcomer) if place else newcomer)
        with m.If(self.clear):
            m.d.sync += filled.eq(0)
        m.d.comb += self.found.eq(pick(m, self.rank, list(filled), "is_filled"))
        m.d.comb += self.o.eq(pick(m, self.rank, entries, "ranked"))
        return m
