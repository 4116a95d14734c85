"""Listing where a loaded code's payload lies."""

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.codes.node_store import table_read
from dlscl_rtl.logic.gates import index_of, lowest_set, named, pairs_of, pick, several
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters

LEAD = 3  # the cycles by which the first row comes later than from a table


def walked_rows(is_information: np.ndarray, payload: int, pes: int) -> list[int]:
    """The payload bits that each cycle of a `MaskWalker` gives."""
    words = np.pad(is_information, (0, -len(is_information) % pes)).reshape(-1, pes // 2, 2).sum(axis=2)
    first = int(words.any(axis=1).argmax())
    steps = [int(bits) for word in words[first:] for bits in (word[word > 0] if word.any() else [0])]
    rows, found, given = [0] * LEAD, 0, 0
    for bits in [*steps, 0]:
        found += bits
        wanted = min(2, payload - given)
        rows.append(wanted if found - given >= wanted else 0)
        if (given := given + rows[-1]) == payload:
            break
    return rows


class MaskWalker(wiring.Component):
    """Finds a block's payload in its code's information mask: it is the first so many information bits.

    A table of positions for every code would take twelve times the RAM of the masks. The walker takes a pair of
    neighbouring positions a cycle, and skips the pairs that are frozen. A position left over waits for the next.

    Ports:
        i: A block whose payload is wanted. One may come only when the last row of the one before has left.
        masks: Reads the information mask.
        o: Rows of two positions; the last may have one.
    """

    def __init__(self, parameters: CoreParameters, entries: int) -> None:
        self.parameters = p = parameters
        block = data.StructLayout({"entry": range(entries), "first_word": range(p.words), "payload": p.stages + 1})
        super().__init__(
            {
                "i": In(pulses(block)),
                "masks": Out(table_read(entries, range(p.words), p.pes)),
                "o": Out(stream.Signature(layouts.payload_row(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, row = self.parameters, self.o.payload
        advance = named(m, ~self.o.valid | self.o.ready, "advance")
        running = Signal()
        pair, used = self._walk(m, advance & running)

        left = Signal.like(self.i.payload.payload)  # the payload bits that are still to be given
        has_spare, spare = Signal(), Signal(p.stages, reset_less=True)
        lower, upper = Cat(~used[0], pair), Cat(1, pair)  # the pair's first position, and its second if it has two
        is_single = named(m, left == 1, "is_single")
        gives = named(m, Mux(is_single, has_spare | used.any(), has_spare & used.any() | used.all()), "gives")
        ends = named(m, gives & (is_single | (left == 2)), "ends")
        with m.If(advance):
            m.d.sync += [self.o.valid.eq(running & gives), row.last.eq(ends), row.used.eq(Cat(1, ~is_single))]
            m.d.sync += row.positions.eq(Mux(has_spare, Cat(spare, lower), Cat(lower, upper)))
        with m.If(self.i.valid):
            m.d.sync += [running.eq(1), left.eq(self.i.payload.payload), has_spare.eq(0)]
        with m.Elif(advance & running):
            m.d.sync += [running.eq(~ends), left.eq(left - Mux(gives, 2, 0)), has_spare.eq(has_spare ^ used.xor())]
            with m.If(used.any()):
                m.d.sync += spare.eq(Cat(used[1], pair))
        return m

    def _walk(self, m: Module, moves: Value) -> tuple[Value, Value]:
        """Returns the number of the next pair, and which of its positions hold information."""
        p, address = self.parameters, self.masks.address
        is_primed, has_several = Signal(), Signal()  # the RAM gives a word of this block; `pairs` has more than one bit
        pairs, used = Signal(p.pes // 2), Signal(2)
        loads = named(m, moves & ~has_several, "loads")
        m.d.comb += self.masks.enable.eq(loads)
        m.d.comb += self.masks.entry.eq(delayed(m, self.i.payload.entry, "entry", enable=self.i.valid))
        mask = delayed(m, self.masks.value, "mask", enable=loads)
        word = delayed(m, delayed(m, address, "asked", enable=loads), "word", enable=loads)

        taken = named(m, lowest_set(pairs), "taken")
        arriving = Mux(is_primed, Cat(pair.any() for pair in pairs_of(self.masks.value)), 0)
        following = named(m, Mux(has_several, pairs & ~taken, arriving), "following")
        within = named(m, index_of(taken), "within")
        with m.If(self.i.valid):
            m.d.sync += [
                address.eq(self.i.payload.first_word),
                is_primed.eq(0),
                has_several.eq(0),
                pairs.eq(0),
                used.eq(0),
            ]
        with m.Elif(moves):
            m.d.sync += [address.eq(address + ~has_several), is_primed.eq(1)]
            m.d.sync += [pairs.eq(following), has_several.eq(several(following))]
            m.d.sync += used.eq(Mux(pairs.any(), pick(m, within, pairs_of(mask), "own"), 0))
        return delayed(m, Cat(within, word), "pair", enable=moves), used
