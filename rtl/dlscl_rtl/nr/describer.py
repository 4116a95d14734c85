"""What the core and the result path are told about a 5G block."""

from amaranth import Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl.codes.nr.sizes import DCI_PADDED
from dlscl_rtl.guard.chances import retries_allowed
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.nr.check_columns import CRC_CHOICE
from dlscl_rtl.nr.planner import PLAN
from dlscl_rtl.nr.registers import DIRECTORY_TABLE
from dlscl_rtl.ports.blocks import OutputParameters
from dlscl_rtl.spec.checking import CHECK_RULES
from dlscl_rtl.spec.nr import CODE_SLOTS, CONTROL, DCI, SIZES, STAGES

# What the core will ask about a block's code, besides the tables in its slot.
CODE = data.StructLayout(
    {
        "slot": range(CODE_SLOTS),
        "length": STAGES + 1,
        "information_bits": STAGES + 1,
        "first": STAGES,
        "has_parity": 1,
        "crc": CRC_CHOICE,
        "rules": CHECK_RULES,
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
        self._describe_span(m)
        self._describe_code(m)
        return m

    def _describe_block(self, m: Module) -> None:
        block, control, sizes, p = self.block, self.control, self.sizes, self.parameters.core
        most = retries_allowed(p.retries, p.list_size, control.any_rnti) if p.guard else p.retries
        limit = delayed(m, Mux(control.retries < most, control.retries, most)[: len(block.limit)], "limit")
        m.d.comb += [
            block.limit.eq(limit),
            block.tag.eq(self.tag),
            block.erased.eq(self.erased),
            block.control_error.eq(~sizes.legal),
            block.length_error.eq(self.length_error & sizes.legal),
            block.second.eq(self.second),
            block.final.eq(self.final),
            block.withholds.eq(control.early_stop & ((limit == 0) | self.erased)),
        ]
        if self.parameters.packs:
            last_bit = (control.payload - 1)[: len(sizes.key.payload)]
            last_beat = delayed(m, last_bit[exact_log2(self.parameters.ports.bits_per_beat) :], "last_beat")
            m.d.comb += block.last_beat.eq(Mux(sizes.legal & ~self.length_error, last_beat, 0))

    def _describe_span(self, m: Module) -> None:
        """The filler of an odd payload comes first in the first segment, and the padding of a short DCI comes last."""
        span, sizes, frame_is_odd = self.block.span, self.sizes, self.control.payload[0]
        has_filler = sizes.two_segments & frame_is_odd
        is_short = sizes.payload_bits < DCI_PADDED
        # After a first segment with an odd number of bits, the second begins in the second lane: at row -1.
        first_is_odd = sizes.payload_bits[0] ^ has_filler
        is_odd = Mux(self.second, frame_is_odd, first_is_odd)
        last_bit, before_last = (delayed(m, (sizes.payload_bits - n)[:STAGES], f"last_but_{n - 1}") for n in (1, 2))
        m.d.comb += [
            span.table.eq(self.slot),
            span.first.eq(Mux(self.second, -first_is_odd, has_filler)),
            span.last.eq(Mux(is_odd, last_bit, before_last)),
            span.is_odd.eq(is_odd),
            span.is_padded.eq(has_filler & ~self.second | is_short),
            span.padding_first.eq(Mux(is_short, sizes.payload_bits[:4], 0)),
            span.padding_last.eq(Mux(is_short, DCI_PADDED - 1, 0)),
        ]

    def _describe_code(self, m: Module) -> None:
        code, control, sizes = self.code, self.control, self.sizes
        has_preset = control.channel == DCI  # or an SCI
        m.d.comb += [
            code.slot.eq(self.slot),
            code.length.eq(sizes.length),
            code.information_bits.eq(sizes.information_bits),
            code.first.eq(self.plan.first),
            code.has_parity.eq(sizes.has_parity),
            code.crc.uplink.eq(sizes.uplink),
            code.crc.short.eq(sizes.has_parity),
            code.crc.preset_length.eq(Mux(has_preset, sizes.information_bits, 0)),
            code.rules.rnti.eq(Mux(has_preset & (control.sidelink == 0), control.rnti, 0)),
            code.rules.any_rnti.eq(control.any_rnti),
            code.rules.early_stop.eq(control.early_stop),
            code.learned.eq(self.learned),
        ]
