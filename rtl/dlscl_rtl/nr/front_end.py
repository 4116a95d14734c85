"""From 5G frames to blocks that are loaded into the core."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.nr.deinterleaver import Deinterleaver
from dlscl_rtl.nr.describer import CODE
from dlscl_rtl.nr.llr_queue import LlrQueue
from dlscl_rtl.nr.loader import Loader
from dlscl_rtl.nr.planner import Planner, setup_signature
from dlscl_rtl.nr.receiver import Receiver
from dlscl_rtl.nr.registers import DIRECTORY_TABLE
from dlscl_rtl.ports.blocks import OutputParameters
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.nr import LOAD_LANES


def window_lanes(llrs_per_beat: int) -> int:
    """The LLRs that can be stored in a cycle. More than a beat would seldom be there."""
    return 16 if llrs_per_beat >= 16 else 8


class FrontEnd(wiring.Component):
    """Works on three frames at once: it plans the code of one, stores the one before, and loads the one before that.

    A frame's first LLRs wait in a short queue while its code is looked up. A frame with an error becomes one block with
    no LLRs.

    Ports:
        i: Beats.
        setup: Fills the code store.
        learned: The directory's entry for the code in `setup`.
        may_load: From the core: a block may begin.
        load: Its LLRs.
        o: Blocks.
        code: The code of the block on `o`.
    """

    def __init__(self, parameters: OutputParameters) -> None:
        self.parameters = parameters
        super().__init__(
            {
                "i": In(stream.Signature(parameters.ports.llr_beat)),
                "setup": Out(setup_signature(parameters.core)),
                "learned": In(DIRECTORY_TABLE),
                "may_load": In(1),
                "load": Out(pulses(layouts.channel_write(parameters.core, LOAD_LANES))),
                "o": Out(stream.Signature(parameters.block)),
                "code": Out(CODE),
            }
        )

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
        connect(m, planner.setup, flipped(self.setup))

        # The frame that is being stored. The planner goes on to the next as soon as this is filled.
        frame, storing = Signal.like(loader.i.payload.planned), Signal()
        vacant = named(m, ~storing | deinterleaver.release, "vacant")
        begins = named(m, planner.ready & vacant, "begins")
        with m.If(vacant):
            m.d.sync += [
                storing.eq(planner.ready),
                frame.control.eq(receiver.control),
                frame.tag.eq(receiver.tag),
                frame.sizes.eq(planner.setup.sizes),
                frame.plan.eq(planner.plan),
                frame.slot.eq(planner.setup.slot),
                frame.learned.eq(self.learned),
            ]
        m.d.comb += [
            receiver.has_room.eq(queue.has_room),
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
            loader.i.payload.planned.eq(frame),
            loader.i.payload.stored.eq(deinterleaver.stored),
            loader.may_load.eq(self.may_load),
            self.code.eq(loader.code),
        ]
        return m
