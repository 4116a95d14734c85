"""Getting a frame's code ready."""

from amaranth import Assert, Cat, Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.codes.classifier import NodeClassifier, classified
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame
from dlscl_rtl.nr.allocator import Allocator
from dlscl_rtl.nr.entry_table import EntryTable
from dlscl_rtl.nr.interleavers import TriangleFitter
from dlscl_rtl.nr.sizer import Sizer
from dlscl_rtl.spec.nr import CODE_ENTRIES, CONTROL, SIZES, STAGES, TRIANGLE
from dlscl_rtl.spec.parameters import CoreParameters

PLAN = data.StructLayout({"first": STAGES, "triangle": TRIANGLE})


def setup_signature(p: CoreParameters) -> wiring.Signature:
    """From the planner to the code store. `sizes` and `entry` are those of the present frame, new or not."""
    return wiring.Signature(
        {
            "sizes": Out(SIZES),
            "entry": Out(range(CODE_ENTRIES)),
            "start": Out(1),
            "preparing": In(1),  # the store is not yet ready for positions
            "positions": Out(pulses(classified(p))),
            "done": In(1),
        }
    )


class Planner(wiring.Component):
    """Finds the entry that holds a frame's code, or sets the code up in the entries whose turn it is.

    A frame holds its code from `ready` until it has `finished`. A setup waits for the frames of the codes it evicts.

    Ports:
        wanted: A frame has begun.
        control: Its control word, steady until `release`.
        ready: The code is set up, or illegal. With no setup, it comes `HIT_DELAY` cycles after `wanted`.
        release: The frame is done with.
        plan: What else is remembered of the code, while `ready`.
        setup: Fills the code store.
        finished: The entry of each frame with a legal code, once it is read out.
    """

    HIT_DELAY = EntryTable.DELAY + 1

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = parameters
        super().__init__(
            {
                "wanted": In(1),
                "control": In(CONTROL),
                "ready": Out(1),
                "release": In(1),
                "plan": Out(PLAN),
                "setup": Out(setup_signature(parameters)),
                "finished": In(pulses(range(CODE_ENTRIES))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        setup = self.setup
        sizer = m.submodules.sizer = Sizer()
        allocator = m.submodules.allocator = Allocator()
        classifier = m.submodules.classifier = NodeClassifier(self.parameters)
        connect(m, allocator.o, classifier.i)
        connect(m, classifier.o, flipped(setup.positions))
        fitter = m.submodules.triangle = TriangleFitter()
        plans = PerFrame(m, "plans", PLAN, CODE_ENTRIES)
        plans.write(setup.entry, Cat(classifier.first, fitter.o), enable=setup.done)
        m.d.comb += [
            sizer.control.eq(self.control),
            allocator.scan.eq(setup.start),
            allocator.sizes.eq(sizer.o),
            fitter.start.eq(setup.start),
            fitter.sizes.eq(sizer.o),
            classifier.has_parity.eq(sizer.o.has_parity),
            classifier.largest.eq(self.parameters.word_stage),
            setup.sizes.eq(sizer.o),
        ]

        m.d.sync += self.plan.eq(plans.read(setup.entry))

        entries = m.submodules.entry_table = EntryTable(self.parameters)
        assert Sizer.DELAY < EntryTable.DELAY, "the search would end before the sizes are known"
        connect(m, flipped(self.finished), entries.finished)
        m.d.comb += [
            entries.control.eq(self.control),
            entries.sizes.eq(sizer.o),
            entries.filled.eq(setup.done),
            setup.entry.eq(entries.entry),
            setup.start.eq(entries.cleared),
        ]

        m.d.sync += Assert(~self.release | self.ready, "a frame was released before its code was ready")
        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += entries.search.eq(self.wanted)
                with m.If(self.wanted):
                    m.next = "LOOK_UP"
            with m.State("LOOK_UP"):
                with m.If(entries.found):
                    m.next = "READY"
                with m.Elif(entries.cleared):
                    m.next = "SCAN"
            with m.State("SCAN"):
                with m.If(~allocator.scanning & ~fitter.busy & ~setup.preparing):
                    m.d.comb += allocator.tell.eq(1)
                    m.next = "LOOK_UP"
            with m.State("READY"):
                m.d.comb += self.ready.eq(1)
                with m.If(self.release):
                    m.next = "IDLE"
        return m
