"""Which code lies where in the code store."""

from amaranth import Assert, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import index_of, named, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec.nr import CODE_ENTRIES, CODE_KEY, CONTROL, ENTRY_INFORMATION_BITS, ENTRY_POSITIONS, SIZES
from dlscl_rtl.spec.parameters import CoreParameters

GROUP = 4  # the entries of the largest code
FRAMES_OUTSIDE_CORE = 8  # a bound on those in the front end, and the one whose result is being read

# The fields of a control word that name a code. Legal sizes fit these widths.
_KEY = data.StructLayout(
    {"channel": 2, "sidelink": 2, "payload": CODE_KEY["payload"].width, "coded": CODE_KEY["coded"].width}
)


class EntryTable(wiring.Component):
    """Finds the code-table entries of a frame's code, or clears some for it, and counts the frames that use each code.

    A code takes `entries_needed` entries, aligned to their number, and is known by the first. New codes go round the
    store in order, and evict what they overlap. So a code is always evicted at its first entry, which alone has a key.

    The keys lie in LUT RAM, and are compared a group of four a cycle, while the sizer works. The search takes `DELAY`
    cycles, whatever it finds.

    Ports:
        search: Starts a search.
        control: The frame's control word, steady from then on.
        sizes: Its code's sizes, steady from the last cycle of the search on.
        entry: The code's first entry, from `cleared` or `found` on.
        cleared: A pulse: the code is new, and no frame needs its entries any more.
        filled: Its tables are in the store.
        found: A pulse: the code is there, and the frame is counted among its users. Or it is illegal.
        finished: The first entry of a code, once for each frame that no longer needs it.
    """

    DELAY = CODE_ENTRIES // GROUP + 1

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = parameters
        super().__init__(
            {
                "search": In(1),
                "control": In(CONTROL),
                "sizes": In(SIZES),
                "entry": Out(range(CODE_ENTRIES)),
                "cleared": Out(1),
                "filled": In(1),
                "found": Out(1),
                "finished": In(pulses(range(CODE_ENTRIES))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes, finished = self.sizes, self.finished
        occupied = Signal(CODE_ENTRIES)  # a code begins here
        group = Signal(range(CODE_ENTRIES // GROUP))
        searching = Signal()
        m.d.sync += group.eq(group + searching)
        hits = delayed(m, Mux(searching, self._compare(m, group, occupied), 0), "hits", reset=True)
        compared = delayed(m, group, "compared")
        is_known = Signal()
        with m.If(hits.any()):
            m.d.sync += [self.entry.eq(Cat(index_of(hits), compared)), is_known.eq(1)]

        # One less than the number of entries, which is also a mask of the bits in which their numbers differ.
        needs_four = sizes.information_bits > 2 * ENTRY_INFORMATION_BITS
        needs_two = (sizes.information_bits > ENTRY_INFORMATION_BITS) | (sizes.length > ENTRY_POSITIONS)
        further = delayed(m, Cat(needs_two, needs_four), "further")
        turn = Signal(range(CODE_ENTRIES))  # the next entry to clear

        # The counts have one port. A frame that finishes cannot wait, so it goes first.
        counts = PerFrame(m, "users", range(self.parameters.frames + FRAMES_OUTSIDE_CORE + 1), CODE_ENTRIES)
        joins = Signal()
        clears = Signal()
        counted = named(m, Mux(finished.valid, finished.payload, Mux(is_known, self.entry, turn)), "counted")
        users = counts.read(counted)
        counts.write(
            counted, Mux(clears, 0, users + Mux(finished.valid, -1, 1)), enable=finished.valid | joins | clears
        )
        m.d.sync += Assert(~finished.valid | (users != 0), "a frame has finished that was never counted")

        with m.FSM() as fsm:
            with m.State("IDLE"):
                m.d.comb += searching.eq(self.search)
                m.d.sync += is_known.eq(0)
                with m.If(self.search):
                    m.next = "SEARCH"
            with m.State("SEARCH"):
                m.d.comb += searching.eq(group != 0)
                with m.If(group == 0):
                    m.next = "JOIN"
            with m.State("JOIN"):
                with m.If(sizes.legal & ~is_known):
                    m.d.sync += turn.eq(turn + further & ~Cat(further, 0, 0, 0))
                    m.next = "EVICT"
                with m.Elif(~finished.valid):
                    m.d.comb += [joins.eq(sizes.legal), self.found.eq(1)]
                    m.next = "IDLE"
            with m.State("EVICT"):
                m.d.sync += self.entry.eq(turn & ~Cat(further, 0, 0, 0))
                with m.If(~finished.valid & (~pick(m, turn, list(occupied), "is_occupied") | (users == 0))):
                    m.d.comb += clears.eq(1)
                    m.d.sync += [occupied.bit_select(turn, 1).eq(0), turn.eq(turn + 1)]
                    with m.If(turn & further == further):
                        m.next = "FILL"
            with m.State("FILL"):
                with m.If(self.filled):
                    m.d.sync += [occupied.bit_select(self.entry, 1).eq(1), is_known.eq(1)]
                    m.next = "JOIN"
        m.d.sync += self.cleared.eq(clears & (turn & further == further))
        m.d.sync += Assert(~self.search | fsm.ongoing("IDLE"), "a search began before the last had ended")
        m.d.sync += Assert(~self.filled | fsm.ongoing("FILL"), "a code was stored with no entry cleared for it")
        return m

    def _compare(self, m: Module, group: Value, occupied: Value) -> Value:
        """A bit for each entry of `group` that holds the frame's code."""
        key = Signal(_KEY)
        m.d.comb += [key[name].eq(self.control[name]) for name, _ in _KEY]
        matches = []
        for member in range(GROUP):
            keys = PerFrame(m, f"keys_{member}", _KEY, CODE_ENTRIES // GROUP)
            keys.write(self.entry[2:], key, enable=self.filled & (self.entry[:2] == member))
            matches.append(keys.read(group) == key)
        return Cat(matches) & occupied.word_select(group, GROUP)
