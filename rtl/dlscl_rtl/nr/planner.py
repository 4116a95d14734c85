"""Getting a frame's code ready."""

from amaranth import Assert, Cat, Module
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.codes.classifier import NodeClassifier, classified
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.nr.allocator import Allocator
from dlscl_rtl.nr.interleavers import TriangleFitter
from dlscl_rtl.nr.sizer import Sizer
from dlscl_rtl.nr.slot_table import SlotTable
from dlscl_rtl.spec.nr import CODE_SLOTS, CONTROL, SIZES, STAGES, TRIANGLE
from dlscl_rtl.spec.parameters import CoreParameters

PLAN = data.StructLayout({"first": STAGES, "triangle": TRIANGLE})


def setup_signature(p: CoreParameters) -> wiring.Signature:
    """From the planner to the code store. `sizes` and `slot` are those of the present frame, new or not."""
    return wiring.Signature(
        {
            "sizes": Out(SIZES),
            "slot": Out(range(CODE_SLOTS)),
            "start": Out(1),
            "preparing": In(1),  # the store is not yet ready for positions
            "positions": Out(pulses(classified(p))),
            "done": In(1),
        }
    )


class Planner(wiring.Component):
    """Finds the slot that holds a frame's code, or sets the code up in the slots whose turn it is.

    A frame holds its code from `ready` until it has `finished`. A setup waits for the frames of the codes it evicts.

    Ports:
        wanted: A frame has begun.
        control: Its control word, steady until `release`.
        ready: The code is set up, or illegal. With no setup, it comes `HIT_DELAY` cycles after `wanted`.
        release: The frame is done with.
        plan: What else is remembered of the code, while `ready`.
        setup: Fills the code store.
        finished: The slot of each frame with a legal code, once it is read out.
    """

    HIT_DELAY = SlotTable.DELAY + 1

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
                "finished": In(pulses(range(CODE_SLOTS))),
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
        plans = m.submodules.plans = memory.Memory(shape=PLAN, depth=CODE_SLOTS, init=[])
        save, recall = plans.write_port(), plans.read_port(domain="comb")
        m.d.comb += [
            sizer.control.eq(self.control),
            allocator.scan.eq(setup.start),
            allocator.sizes.eq(sizer.o),
            fitter.start.eq(setup.start),
            fitter.sizes.eq(sizer.o),
            save.addr.eq(setup.slot),
            save.data.eq(Cat(classifier.first, fitter.o)),
            save.en.eq(setup.done),
            classifier.has_parity.eq(sizer.o.has_parity),
            classifier.largest.eq(self.parameters.word_stage),
            recall.addr.eq(setup.slot),
            setup.sizes.eq(sizer.o),
        ]

        m.d.sync += self.plan.eq(recall.data)

        slots = m.submodules.slot_table = SlotTable(self.parameters)
        assert Sizer.DELAY < SlotTable.DELAY, "the search would end before the sizes are known"
        connect(m, flipped(self.finished), slots.finished)
        m.d.comb += [
            slots.control.eq(self.control),
            slots.sizes.eq(sizer.o),
            slots.filled.eq(setup.done),
            setup.slot.eq(slots.slot),
            setup.start.eq(slots.cleared),
        ]

        m.d.sync += Assert(~self.release | self.ready, "a frame was released before its code was ready")
        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += slots.search.eq(self.wanted)
                with m.If(self.wanted):
                    m.next = "LOOK_UP"
            with m.State("LOOK_UP"):
                with m.If(slots.found):
                    m.next = "READY"
                with m.Elif(slots.cleared):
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
