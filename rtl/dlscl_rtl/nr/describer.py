"""What the core and the result path are told about a 5G block."""

import numpy as np
from amaranth import Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.crc import Crc
from dlscl.codes.nr.scheme import DCI_PRESET_ONES
from dlscl.codes.nr.sizes import DCI_PADDED
from dlscl_rtl.logic.storage import rom
from dlscl_rtl.nr.code_store import INTERLEAVED_BITS
from dlscl_rtl.nr.planner import PLAN
from dlscl_rtl.nr.registers import DIRECTORY_TABLE
from dlscl_rtl.ports.blocks import OutputParameters
from dlscl_rtl.spec.nr import CODE_SLOTS, CONTROL, DCI, SIZES, STAGES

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


class BlockDescriber(wiring.Component):
    """Describes a block from its frame's control word and what was derived from that.

    The outputs are right once `control` and `sizes` have stood still for `DELAY` cycles. They follow the other
    inputs at once.

    Ports:
        control: The frame's control word.
        sizes: Its code's sizes.
        plan: What the planner remembers of the code.
        slot: Where the code store keeps the code.
        learned: The directory's entry for the code.
        tag: The frame's tag.
        erased: All of the frame's LLRs are zero.
        length_error: The frame did not have as many beats as its control word says.
        second: The block is its frame's second segment.
        final: The block is its frame's last or only one.
        block: For the result path.
        code: For the core.
    """

    DELAY = 1

    def __init__(self, parameters: OutputParameters) -> None:
        self.parameters = parameters
        super().__init__(
            {
                "control": In(CONTROL),
                "sizes": In(SIZES),
                "plan": In(PLAN),
                "slot": In(range(CODE_SLOTS)),
                "learned": In(DIRECTORY_TABLE),
                "tag": In(parameters.ports.tag_bits),
                "erased": In(1),
                "length_error": In(1),
                "second": In(1),
                "final": In(1),
                "block": Out(parameters.block),
                "code": Out(CODE),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._describe_block(m)
        self._describe_code(m)
        return m

    def _describe_block(self, m: Module) -> None:
        block, control, sizes, most = self.block, self.control, self.sizes, self.parameters.core.retries
        # The filler of an odd payload comes first in the first segment, and the padding of a short DCI comes last.
        has_filler = sizes.two_segments & control.payload[0] & ~self.second
        is_short = sizes.payload_bits < DCI_PADDED
        m.d.comb += [
            block.limit.eq(Mux(control.retries < most, control.retries, most)),
            block.tag.eq(self.tag),
            block.erased.eq(self.erased),
            block.control_error.eq(~sizes.legal),
            block.length_error.eq(self.length_error & sizes.legal),
            block.second.eq(self.second),
            block.final.eq(self.final),
            block.span.table.eq(self.slot),
            block.span.first.eq(has_filler),
            block.span.last.eq(sizes.payload_bits - 1),
            block.span.is_padded.eq(has_filler | is_short),
            block.span.padding_first.eq(Mux(is_short, sizes.payload_bits[:4], 0)),
            block.span.padding_last.eq(Mux(is_short, DCI_PADDED - 1, 0)),
        ]

    def _describe_code(self, m: Module) -> None:
        code, control, sizes = self.code, self.control, self.sizes
        # A CRC is linear, so the ones in front of a DCI only add a constant, which depends on K.
        columns = Crc.parse("crc24c").columns(INTERLEAVED_BITS + DCI_PRESET_ONES)[::-1]
        presets = [int(np.bitwise_xor.reduce(columns[k : k + DCI_PRESET_ONES])) for k in range(INTERLEAVED_BITS + 1)]
        preset = rom(m, "crc_presets", len(code.target), presets, sizes.information_bits[:8])
        m.d.comb += [
            code.slot.eq(self.slot),
            code.length.eq(sizes.length),
            code.information_bits.eq(sizes.information_bits),
            code.first.eq(self.plan.first),
            code.has_parity.eq(sizes.has_parity),
            code.target.eq(Mux(control.channel == DCI, preset ^ control.rnti, 0)),
            code.learned.eq(self.learned),
        ]
