"""Deriving a code's frozen set."""

import numpy as np
from amaranth import Assert, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.nr.tables import SUBBLOCK_INTERLEAVER, order_5g
from dlscl_rtl.logic.gates import fold, named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed, rom
from dlscl_rtl.nr.interleavers import permute_subblocks
from dlscl_rtl.spec.nr import MIN_STAGES, PARITY, PARITY_BITS, SIZES, STAGES

POSITION = data.StructLayout({"position": STAGES, "information": 1, "parity": 1, "last": 1})
_TABLES = data.StructLayout({"longest": STAGES, "shorter": STAGES - 1, "rank": STAGES})


class Allocator(wiring.Component):
    """Picks a code's information and parity-check bits, as `dlscl.codes.nr.allocation.allocate` does.

    It takes two passes of a position a cycle. The first goes down the reliability order until enough usable positions
    have passed, and the last of them has the threshold rank. The second goes over u, and compares each position's
    rank with that. Ranks are only compared, so those of the longest code serve all lengths.

    Ports:
        scan: Starts the first pass.
        scanning: From the next cycle until it has ended.
        tell: Starts the second pass.
        sizes: The code's, steady throughout.
        o: Each position from N - 1 down to 0, and what it holds.
    """

    scan: In(1)
    tell: In(1)
    sizes: In(SIZES)
    scanning: Out(1)
    o: Out(pulses(POSITION))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes = self.sizes
        index = Signal(STAGES)
        running = Signal()
        # One ROM holds all three tables. The order of a shorter length N lies at N to 2N - 1.
        shorter = np.concatenate([[0] * (1 << MIN_STAGES), *(order_5g(1 << n) for n in range(MIN_STAGES, STAGES))])
        columns = {"longest": order_5g(1 << STAGES), "shorter": shorter, "rank": order_5g(1 << STAGES).argsort()}
        rows = [{name: int(column[row]) for name, column in columns.items()} for row in range(1 << STAGES)]
        address = named(m, Mux(self.scanning, sizes.length[:STAGES], 0) | index, "address")
        tables = rom(m, "orders", _TABLES, rows, address)
        with m.If(running):
            m.d.sync += [index.eq(index - 1), running.eq(index != 0)]

        fetched = delayed(m, index, "fetched")
        by_rank = Mux(sizes.length[STAGES], tables.longest, tables.shorter)
        entry = data.StructLayout({"position": STAGES, "rank": STAGES})
        entries: list[data.View] = [entry(Cat(Mux(self.scanning, by_rank, fetched), tables.rank))]
        flags = [delayed(m, Cat(running, running & (index == 0)), "flags_1", reset=True)]
        for age in range(2, 5):
            entries.append(delayed(m, entries[-1], f"entry_{age}"))
            flags.append(delayed(m, flags[-1], f"flags_{age}", reset=True))
        inverse = SUBBLOCK_INTERLEAVER.argsort()
        place = delayed(m, permute_subblocks(m, entries[1].position, sizes.length, inverse, "place"), "place")
        unfrozen = entries[2].position >= sizes.frozen_prefix
        usable = delayed(m, (place >= sizes.begin) & (place < sizes.end) & unfrozen, "usable")
        weight = delayed(m, fold(lambda a, b: a + b, entries[2].position), "weight")
        (valid, last), position, rank = flags[3], entries[3].position, entries[3].rank

        threshold = Signal(STAGES)
        parity = Signal(PARITY)
        finished = self._choose(m, valid & usable & self.scanning, position, weight, parity)
        with m.If(self.scanning & (finished | last)):
            m.d.sync += [self.scanning.eq(0), running.eq(0), *(flag.eq(0) for flag in flags)]
            m.d.sync += index.eq(position)  # between the passes, the ROM looks up this position's rank
        with m.If(delayed(m, self.tell, "told")):
            m.d.sync += threshold.eq(tables.rank)
        is_parity = sizes.has_parity & Cat(position == each for each in parity).any()
        chosen = named(m, usable & (rank >= threshold), "chosen")
        m.d.sync += [
            self.o.valid.eq(valid & ~self.scanning),
            self.o.payload.eq(Cat(position, chosen & ~is_parity, chosen & is_parity, last)),
        ]
        m.d.sync += Assert(~(self.tell & self.scanning), "the second pass began before the first had ended")
        with m.If(self.scan | self.tell):
            m.d.sync += [index.eq(sizes.length - 1), running.eq(1), self.scanning.eq(self.scan)]
        return m

    def _choose(self, m: Module, chosen: Value, position: Value, weight: Value, parity: data.View) -> Value:
        """Counts the chosen positions, notes those of the `parity` bits, and says when the last is chosen."""
        sizes = self.sizes
        wanted = Signal(STAGES + 1)
        lightest = Signal.like(weight)
        with m.If(self.scan):
            m.d.sync += [wanted.eq(sizes.information_bits + Mux(sizes.has_parity, PARITY_BITS, 0)), lightest.eq(-1)]
        with m.Elif(chosen):
            m.d.sync += wanted.eq(wanted - 1)
            for number in range(PARITY_BITS):
                with m.If((wanted == number + 1) & (~sizes.has_light_parity | (number < PARITY_BITS - 1))):
                    m.d.sync += parity[number].eq(position)
            with m.If(sizes.has_light_parity & (wanted > PARITY_BITS) & (weight < lightest)):
                m.d.sync += [lightest.eq(weight), parity[-1].eq(position)]
        return chosen & (wanted == 1)
