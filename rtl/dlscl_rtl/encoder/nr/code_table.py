"""The frozen sets of the codes that the 5G encoder has met."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.encoder.nr.jobs import GROUP, GROUPS, SLOTS, spread
from dlscl_rtl.encoder.ports import BYTE
from dlscl_rtl.logic.gates import one_hot
from dlscl_rtl.logic.storage import PerFrame, delayed, synchronous_ram
from dlscl_rtl.nr.allocator import Allocator
from dlscl_rtl.nr.interleavers import TriangleFitter
from dlscl_rtl.spec.nr import CODE_KEY, SIZES, TRIANGLE

# Which of eight positions carry bits, a cycle later. Seen from the reader.
GROUP_READ = wiring.Signature({"slot": Out(range(SLOTS)), "number": Out(range(GROUPS)), "group": In(GROUP)})


class CodeTable(wiring.Component):
    """Finds the slot that holds a code, comparing one a cycle, or sets the code up in the slot that is oldest.

    Of a code shorter than 128, only the groups that hold one of its positions are written.

    Ports:
        search: Starts a search.
        sizes: The code's. They must be legal, and steady until it is found.
        may_set_up: No block needs a slot, so any may be filled.
        found: The search has ended, until the next begins.
        slot, triangle: The code's, while `found`.
        reader: Reads a slot's frozen set.
    """

    search: In(1)
    sizes: In(SIZES)
    may_set_up: In(1)
    found: Out(1)
    slot: Out(range(SLOTS))
    triangle: Out(TRIANGLE)
    reader: In(GROUP_READ)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        allocator = m.submodules.allocator = Allocator()
        fitter = m.submodules.triangle = TriangleFitter()
        starting = Signal()
        m.d.comb += [allocator.sizes.eq(self.sizes), allocator.scan.eq(starting)]
        m.d.comb += [fitter.sizes.eq(self.sizes), fitter.start.eq(starting)]
        m.d.sync += [starting.eq(0), allocator.tell.eq(0)]
        filled = self._fill(m, allocator)

        entries = PerFrame(m, "entries", data.StructLayout({"key": CODE_KEY, "triangle": TRIANGLE}), SLOTS)
        entries.write(self.slot, Cat(self.sizes.key, fitter.o), enable=filled)
        entry = delayed(m, entries.read(self.slot), "entry")
        matches = delayed(m, entry.key == self.sizes.key, "matches")
        m.d.comb += self.triangle.eq(entry.triangle)

        oldest = Signal(range(SLOTS))
        used = Signal(range(SLOTS + 1))  # slots fill from 0 up, and the others may hold anything
        looked_at = Signal(range(SLOTS + 3))
        is_due = delayed(m, (looked_at != 0) & (looked_at <= used), "is_due")  # `matches` speaks of a slot in use
        with m.FSM():
            with m.State("IDLE"):
                m.d.sync += looked_at.eq(0)
                with m.If(self.search):
                    m.d.sync += [self.found.eq(0), self.slot.eq(0)]
                    m.next = "SEARCH"
            with m.State("SEARCH"):
                m.d.sync += [self.slot.eq(self.slot + 1), looked_at.eq(looked_at + 1)]
                with m.If(is_due & matches):
                    m.d.sync += [self.slot.eq(self.slot - 2), looked_at.eq(0)]
                    m.next = "RECALL"
                with m.Elif(looked_at == SLOTS + 1):
                    m.d.sync += [self.slot.eq(oldest), looked_at.eq(0)]
                    m.next = "EVICT"
            with m.State("EVICT"):
                with m.If(self.may_set_up):
                    m.d.sync += [starting.eq(1), oldest.eq(oldest + 1), used.eq(used + ~used[-1])]
                    m.next = "SCAN"
            with m.State("SCAN"):
                with m.If(~starting & ~allocator.scanning & ~fitter.busy):
                    m.d.sync += allocator.tell.eq(1)
                    m.next = "FILL"
            with m.State("FILL"):
                with m.If(filled):
                    m.next = "RECALL"
            with m.State("RECALL"):
                m.d.sync += self.found.eq(1)
                m.next = "IDLE"
        return m

    def _fill(self, m: Module, allocator: Allocator) -> Signal:
        """Collects the positions, which come from the top down, into groups. Returns a pulse after the last."""
        valid, told = delayed(m, allocator.o.valid, "valid", reset=True), delayed(m, allocator.o.payload, "told")
        position = delayed(m, spread(allocator.o.payload.position, self.sizes.length), "position")
        ram = m.submodules.groups = synchronous_ram(GROUP, SLOTS * GROUPS)
        write_port, read_port = ram.write_port(), ram.read_port()
        group, writing = Signal(GROUP, name="group"), Signal(name="writing")
        for name, _ in GROUP:
            lane = one_hot(position[:3], BYTE, enable=valid & told[name])
            m.d.sync += group[name].eq(Mux(writing, 0, group[name]) | lane)
        m.d.sync += writing.eq(valid & (position[:3] == 0))
        m.d.comb += [
            write_port.en.eq(writing),
            write_port.addr.eq(Cat(delayed(m, position[3:], "number"), self.slot)),
            write_port.data.eq(group),
            read_port.addr.eq(Cat(self.reader.number, self.reader.slot)),
            self.reader.group.eq(read_port.data),
        ]
        return delayed(m, valid & told.last, "filled", reset=True)
