"""From 5G frames to blocks that are loaded into the core."""

from typing import Any

import numpy as np
from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl.codes.crc import Crc
from dlscl.codes.nr.scheme import DCI_PRESET_ONES
from dlscl.codes.nr.sizes import DCI_PADDED
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import rom
from dlscl_rtl.nr.code_store import INTERLEAVED_BITS
from dlscl_rtl.nr.planner import Planner, setup_signature
from dlscl_rtl.nr.receiver import READ_LANES, Receiver
from dlscl_rtl.nr.recovery import Recovery
from dlscl_rtl.nr.registers import DIRECTORY_TABLE
from dlscl_rtl.ports.blocks import OutputParameters
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.nr import CODE_SLOTS, DCI, STAGES

# What the core will ask about a block's code, besides the tables in its slot.
CODE = data.StructLayout(
    {
        "slot": range(CODE_SLOTS),
        "length": STAGES + 1,
        "information_bits": STAGES + 1,
        "first": STAGES,
        "has_parity": 1,
        "target": 24,
        "learned": DIRECTORY_TABLE,
    }
)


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
        block, code = self._block(m, receiver, sizes, second, final), self._code(m, receiver.control, planner)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.FSM():
            with m.State("WAIT"):
                with m.If(receiver.complete & planner.ready & ~self.o.valid & self.may_load):
                    m.d.comb += recovery.start.eq(~refused)
                    m.next = "RECOVER"
            with m.State("RECOVER"):
                m.d.sync += [self.o.payload.eq(block), self.code.eq(code)]
                with m.If(recovery.o.valid & recovery.o.payload.last | refused):
                    m.d.comb += receiver.release.eq(final)
                    m.d.sync += [self.o.valid.eq(1), second.eq(~final)]
                    m.next = "WAIT"
        return m

    def _block(self, m: Module, receiver: Receiver, sizes: Any, second: Signal, final: Signal) -> Any:
        block, control, most = Signal(self.parameters.block), receiver.control, self.parameters.core.retries
        # The filler of an odd payload comes first in the first segment, and the padding of a short DCI comes last.
        has_filler = sizes.two_segments & control.payload[0] & ~second
        is_short = sizes.payload_bits < DCI_PADDED
        m.d.comb += [
            block.limit.eq(Mux(control.retries < most, control.retries, most)),
            block.tag.eq(receiver.tag),
            block.erased.eq(receiver.erased),
            block.control_error.eq(~sizes.legal),
            block.length_error.eq(receiver.length_error & sizes.legal),
            block.second.eq(second),
            block.final.eq(final),
            block.span.table.eq(self.setup.slot),
            block.span.first.eq(has_filler),
            block.span.last.eq(sizes.payload_bits - 1),
            block.span.is_padded.eq(has_filler | is_short),
            block.span.padding_first.eq(Mux(is_short, sizes.payload_bits[:4], 0)),
            block.span.padding_last.eq(Mux(is_short, DCI_PADDED - 1, 0)),
        ]
        return block

    def _code(self, m: Module, control: Any, planner: Planner) -> Any:
        code, sizes = Signal(CODE), planner.setup.sizes
        # A CRC is linear, so the ones in front of a DCI only add a constant, which depends on K.
        columns = Crc.parse("crc24c").columns(INTERLEAVED_BITS + DCI_PRESET_ONES)[::-1]
        presets = [int(np.bitwise_xor.reduce(columns[k : k + DCI_PRESET_ONES])) for k in range(INTERLEAVED_BITS + 1)]
        preset = rom(m, "crc_presets", len(code.target), presets, sizes.information_bits[:8])
        m.d.comb += [
            code.slot.eq(planner.setup.slot),
            code.length.eq(sizes.length),
            code.information_bits.eq(sizes.information_bits),
            code.first.eq(planner.plan.first),
            code.has_parity.eq(sizes.has_parity),
            code.target.eq(Mux(control.channel == DCI, preset ^ control.rnti, 0)),
            code.learned.eq(self.learned),
        ]
        return code
