"""Getting a frame's code ready."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.logic.gates import one_hot_select
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.nr.allocator import Allocator
from dlscl_rtl.nr.classifier import NodeClassifier, classified
from dlscl_rtl.nr.interleavers import TriangleFitter
from dlscl_rtl.nr.sizer import Sizer
from dlscl_rtl.spec.nr import CODE_KEY, CODE_SLOTS, CONTROL, SIZES, STAGES, TRIANGLE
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
    """Finds the slot that holds a frame's code, or sets the code up in the slot that was used longest ago.

    If a frame of that slot is still on its way, the setup waits for it.

    Ports:
        wanted: A frame has begun.
        control: Its control word, steady until `release`.
        in_use: A bit for each slot whose tables an earlier frame still needs.
        ready: The code is set up, or illegal. With no setup, it comes `HIT_DELAY` cycles after `wanted`.
        release: The frame is done with.
        plan: What else is remembered of the code, while `ready`.
        setup: Fills the code store.
    """

    HIT_DELAY = Sizer.DELAY + 2

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = parameters
        super().__init__(
            {
                "wanted": In(1),
                "control": In(CONTROL),
                "in_use": In(CODE_SLOTS),
                "ready": Out(1),
                "release": In(1),
                "plan": Out(PLAN),
                "setup": Out(setup_signature(parameters)),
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
            recall.addr.eq(setup.slot),
            setup.sizes.eq(sizer.o),
        ]

        m.d.sync += self.plan.eq(recall.data)

        # The most recent code comes first. A key of zeros is no legal code.
        entry = data.StructLayout({"key": CODE_KEY, "slot": range(CODE_SLOTS)})
        recent = [Signal(entry, name=f"recent_{age}", init={"slot": age}) for age in range(CODE_SLOTS)]
        matches = delayed(m, Cat(each.key == sizer.o.key for each in recent), "matches")
        leaves = Cat(matches[:-1], ~matches[:-1].any())
        m.d.comb += setup.slot.eq(recent[0].slot)

        wait = Signal(range(Sizer.DELAY))
        is_new = Signal()
        with m.FSM():
            with m.State("SIZE"):
                m.d.sync += wait.eq(wait + self.wanted)
                with m.If(wait == Sizer.DELAY - 1):
                    m.d.sync += wait.eq(0)
                    m.next = "LOOK_UP"
            with m.State("LOOK_UP"):
                m.d.sync += is_new.eq(0)
                m.next = "RECALL"
                with m.If(sizer.o.legal):
                    slot = one_hot_select((leaves[age], each.slot) for age, each in enumerate(recent))
                    m.d.sync += [recent[0].eq(Cat(sizer.o.key, slot)), is_new.eq(~matches.any())]
                    for age in range(1, CODE_SLOTS):
                        with m.If(~matches[:age].any()):
                            m.d.sync += recent[age].eq(recent[age - 1])
            with m.State("RECALL"):
                with m.If(~is_new):
                    m.next = "READY"
                with m.Elif(~self.in_use.bit_select(setup.slot, 1)):
                    m.d.comb += setup.start.eq(1)
                    m.next = "SCAN"
            with m.State("SCAN"):
                with m.If(~allocator.scanning & ~fitter.busy & ~setup.preparing):
                    m.d.comb += allocator.tell.eq(1)
                    m.next = "STORE"
            with m.State("STORE"):
                with m.If(setup.done):
                    m.d.sync += is_new.eq(0)
                    m.next = "RECALL"
            with m.State("READY"):
                m.d.comb += self.ready.eq(1)
                with m.If(self.release):
                    m.next = "SIZE"
        return m
