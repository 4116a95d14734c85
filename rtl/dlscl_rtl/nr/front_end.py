"""From 5G frames to blocks that are loaded into the core."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.nr.describer import CODE, BlockDescriber
from dlscl_rtl.nr.planner import Planner, setup_signature
from dlscl_rtl.nr.receiver import READ_LANES, Receiver
from dlscl_rtl.nr.recovery import Recovery
from dlscl_rtl.nr.registers import DIRECTORY_TABLE
from dlscl_rtl.ports.blocks import OutputParameters
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.nr import CODE_SLOTS


class FrontEnd(wiring.Component):
    """Receives a frame while its code is planned, then recovers each segment into the core.

    A frame with an error becomes one block with no LLRs.

    Ports:
        i: Beats.
        in_use: A bit for each slot whose tables an earlier frame still needs.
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
                "in_use": In(CODE_SLOTS),
                "setup": Out(setup_signature(parameters.core)),
                "learned": In(DIRECTORY_TABLE),
                "may_load": In(1),
                "load": Out(pulses(layouts.channel_write(parameters.core, READ_LANES))),
                "o": Out(stream.Signature(parameters.block)),
                "code": Out(CODE),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters.core
        receiver = m.submodules.receiver = Receiver(self.parameters.ports, p.channel_bits)
        planner = m.submodules.planner = Planner(p)
        recovery = m.submodules.recovery = Recovery(p)
        sizes, second = planner.setup.sizes, Signal(name="second")
        connect(m, flipped(self.i), receiver.i)
        connect(m, recovery.raw, receiver.raw)
        connect(m, recovery.o, flipped(self.load))
        connect(m, planner.setup, flipped(self.setup))
        m.d.comb += [
            planner.wanted.eq(receiver.busy),
            planner.control.eq(receiver.control),
            planner.release.eq(receiver.release),
            planner.in_use.eq(self.in_use),
            recovery.sizes.eq(sizes),
            recovery.triangle.eq(planner.plan.triangle),
            recovery.second_segment.eq(second),
        ]

        refused = named(m, ~sizes.legal | receiver.length_error, "refused")
        final = named(m, refused | second | ~sizes.two_segments, "final")
        describer = m.submodules.describer = BlockDescriber(self.parameters)
        m.d.comb += [
            describer.control.eq(receiver.control),
            describer.sizes.eq(sizes),
            describer.plan.eq(planner.plan),
            describer.slot.eq(planner.setup.slot),
            describer.learned.eq(self.learned),
            describer.tag.eq(receiver.tag),
            describer.erased.eq(receiver.erased),
            describer.length_error.eq(receiver.length_error),
            describer.second.eq(second),
            describer.final.eq(final),
        ]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.FSM():
            with m.State("WAIT"):
                with m.If(receiver.complete & planner.ready & ~self.o.valid & self.may_load):
                    m.d.comb += recovery.start.eq(~refused)
                    m.next = "RECOVER"
            with m.State("RECOVER"):
                m.d.sync += [self.o.payload.eq(describer.block), self.code.eq(describer.code)]
                with m.If(recovery.o.valid & recovery.o.payload.last | refused):
                    m.d.comb += receiver.release.eq(final)
                    m.d.sync += [self.o.valid.eq(1), second.eq(~final)]
                    m.next = "WAIT"
        return m
