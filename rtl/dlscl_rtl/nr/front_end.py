"""From 5G frames to blocks that are loaded into the core."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.front_end.llr_queue import LlrQueue
from dlscl_rtl.front_end.receiver import Receiver
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.nr.deinterleaver import Deinterleaver
from dlscl_rtl.nr.describer import CODE
from dlscl_rtl.nr.loader import Loader
from dlscl_rtl.nr.planner import Planner, setup_signature
from dlscl_rtl.nr.table_map import DIRECTORY_TABLE
from dlscl_rtl.spec.framing import FRONT_END_LINES, Framing
from dlscl_rtl.spec.nr import CODE_ENTRIES, CONTROL
from dlscl_rtl.spec.parameters import CoreParameters


def window_lanes(llrs_per_beat: int) -> int:
    """The LLRs that can be stored in a cycle. More than a beat would seldom be there."""
    return 16 if llrs_per_beat >= 16 else 8


def link_signature(p: CoreParameters) -> wiring.Signature:
    """From the front end to the tables."""
    return wiring.Signature(
        {
            "setup": Out(setup_signature(p)),  # fills the code store
            "learned": In(DIRECTORY_TABLE),  # the directory's entry for the code in `setup`
            "code": Out(CODE),  # of the block that is offered
            "finished": In(
                pulses(range(CODE_ENTRIES))
            ),  # the entry of each frame with a legal code, once it is read out
        }
    )


class FrontEnd(wiring.Component):
    __doc__ = f"""Works on three frames at once: it plans one, stores the one before, and loads the one before that.

    A frame's first LLRs wait in a short queue while its code is looked up. A frame with an error becomes one block with
    no LLRs.

    Ports:{FRONT_END_LINES}
    """

    def __init__(self, parameters: Framing) -> None:
        self.parameters = parameters
        super().__init__(parameters.front_end(link_signature(parameters.core)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ports, bits = self.parameters.ports, self.parameters.core.input_bits
        lanes = window_lanes(ports.llrs_per_beat)
        width = min(ports.llrs_per_beat, lanes)
        receiver = m.submodules.receiver = Receiver(ports, width=width, bits=bits)
        queue = m.submodules.llr_queue = LlrQueue(width=width, lanes=lanes, bits=bits)
        planner = m.submodules.planner = Planner(self.parameters.core)
        deinterleaver = m.submodules.deinterleaver = Deinterleaver(lanes=lanes, bits=bits)
        loader = m.submodules.loader = Loader(self.parameters)
        connect(m, flipped(self.i), receiver.i)
        connect(m, receiver.o, queue.i)
        connect(m, deinterleaver.llrs, queue.reader)
        connect(m, loader.reader, deinterleaver.reader)
        connect(m, loader.load, flipped(self.load))
        connect(m, loader.o, flipped(self.o))
        connect(m, planner.setup, flipped(self.tables.setup))
        connect(m, flipped(self.tables.finished), planner.finished)

        # The frame that is being stored. The planner goes on to the next as soon as this is filled.
        frame, storing = Signal.like(loader.i.payload), Signal()
        vacant = named(m, ~storing | deinterleaver.release, "vacant")
        begins = named(m, planner.ready & vacant, "begins")
        with m.If(vacant):
            m.d.sync += [
                storing.eq(planner.ready),
                frame.control.eq(receiver.control),
                frame.tag.eq(receiver.tag),
                frame.sizes.eq(planner.setup.sizes),
                frame.plan.eq(planner.plan),
                frame.entry.eq(planner.setup.entry),
                frame.learned.eq(self.tables.learned),
            ]
        m.d.comb += [
            receiver.has_room.eq(queue.has_room),
            receiver.coded.eq(CONTROL(receiver.control).coded),
            receiver.release.eq(begins),
            planner.wanted.eq(receiver.busy),
            planner.control.eq(receiver.control),
            planner.release.eq(begins),
            deinterleaver.start.eq(begins),
            deinterleaver.sizes.eq(frame.sizes),
            deinterleaver.triangle.eq(frame.plan.triangle),
            deinterleaver.in_use.eq(loader.in_use),
            deinterleaver.release.eq(deinterleaver.done & loader.i.ready),
            loader.i.valid.eq(deinterleaver.done),
            loader.i.payload.eq(frame),
            loader.i.payload.stored.eq(deinterleaver.stored),
            loader.may_load.eq(self.may_load),
            self.tables.code.eq(loader.code),
        ]
        return m
