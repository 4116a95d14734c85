"""What the core and the result path are told about a 5G block."""

from amaranth import Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl.codes.nr.scheme import RNTI_BITS
from dlscl.codes.nr.sizes import DCI_PADDED
from dlscl_rtl.guard.chances import retries_allowed
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.nr.check_columns import CRC_CHOICE
from dlscl_rtl.nr.deinterleaver import STORED
from dlscl_rtl.nr.planner import PLAN
from dlscl_rtl.nr.span_reader import SPAN
from dlscl_rtl.nr.table_map import DIRECTORY_TABLE
from dlscl_rtl.spec.framing import Framing
from dlscl_rtl.spec.nr import CODE_ENTRIES, CONTROL, DCI, SIZES, STAGES

# What the core will ask about a block's code, besides the tables in its entry.
CODE = data.StructLayout(
    {
        "span": SPAN,
        "is_counted": 1,  # its frame holds the entry until this block is read out
        "length": STAGES + 1,
        "information_bits": STAGES + 1,
        "first": STAGES,
        "has_parity": 1,
        "crc": CRC_CHOICE,
        "masking": data.StructLayout({"rnti": RNTI_BITS, "any_rnti": 1}),
        "learned": DIRECTORY_TABLE,
    }
)


def stored_frame(tag_bits: int) -> data.StructLayout:
    """All that is known of a frame once its LLRs are stored."""
    planned = {"control": CONTROL, "tag": tag_bits, "sizes": SIZES, "plan": PLAN, "entry": range(CODE_ENTRIES)}
    return data.StructLayout({**planned, "learned": DIRECTORY_TABLE, "stored": STORED})


class BlockDescriber(wiring.Component):
    """Describes a block from its frame's control word and what was derived from that.

    Ports:
        frame: The block's frame. The outputs are right once it has stood still for `DELAY` cycles.
        second: The block is its frame's second segment.
        final: The block is its frame's last or only one.
        block: For the result path.
        code: For the core.
    """

    DELAY = 1

    def __init__(self, parameters: Framing) -> None:
        self.parameters = parameters
        given = {"frame": In(stored_frame(parameters.ports.tag_bits)), "second": In(1), "final": In(1)}
        super().__init__({**given, "block": Out(parameters.block), "code": Out(CODE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._describe_block(m)
        self._describe_span(m)
        self._describe_code(m)
        return m

    def _describe_block(self, m: Module) -> None:
        block, control, sizes, p = self.block, self.frame.control, self.frame.sizes, self.parameters.core
        most = retries_allowed(p.retries, p.list_size, control.any_rnti) if p.guard else p.retries
        limit = delayed(m, Mux(control.retries < most, control.retries, most)[: len(block.options.limit)], "limit")
        m.d.comb += [
            block.options.limit.eq(limit),
            block.options.early_stop.eq(control.early_stop),
            block.tag.eq(self.frame.tag),
            block.erased.eq(self.frame.stored.erased),
            block.control_error.eq(~sizes.legal),
            block.length_error.eq(self.frame.stored.length_error & sizes.legal),
            block.second.eq(self.second),
            block.leads.eq(~self.final),
        ]
        last_bit = (control.payload - 1)[: len(sizes.key.payload)]
        m.d.comb += block.last_beat.eq(
            delayed(m, last_bit[exact_log2(self.parameters.ports.bits_per_beat) :], "last_beat")
        )

    def _describe_span(self, m: Module) -> None:
        """The filler of an odd payload comes first in the first segment, and the padding of a short DCI comes last."""
        span, sizes, frame_is_odd = self.code.span, self.frame.sizes, self.frame.control.payload[0]
        has_filler = sizes.two_segments & frame_is_odd
        is_short = sizes.payload_bits < DCI_PADDED
        # After a first segment with an odd number of bits, the second begins in the second lane: at row -1.
        first_is_odd = sizes.payload_bits[0] ^ has_filler
        is_odd = Mux(self.second, frame_is_odd, first_is_odd)
        last_bit, before_last = (delayed(m, (sizes.payload_bits - n)[:STAGES], f"last_but_{n - 1}") for n in (1, 2))
        m.d.comb += [
            span.entry.eq(self.frame.entry),
            span.first.eq(Mux(self.second, -first_is_odd, has_filler)),
            span.last.eq(Mux(is_odd, last_bit, before_last)),
            span.is_odd.eq(is_odd),
            span.is_padded.eq(has_filler & ~self.second | is_short),
            span.padding_first.eq(Mux(is_short, sizes.payload_bits[:4], 0)),
            span.padding_last.eq(Mux(is_short, DCI_PADDED - 1, 0)),
        ]

    def _describe_code(self, m: Module) -> None:
        code, control, sizes = self.code, self.frame.control, self.frame.sizes
        has_preset = control.channel == DCI  # or an SCI
        m.d.comb += [
            code.is_counted.eq(sizes.legal & self.final),
            code.length.eq(sizes.length),
            code.information_bits.eq(sizes.information_bits),
            code.first.eq(self.frame.plan.first),
            code.has_parity.eq(sizes.has_parity),
            code.crc.uplink.eq(sizes.uplink),
            code.crc.short.eq(sizes.has_parity),
            code.crc.preset_length.eq(Mux(has_preset, sizes.information_bits, 0)),
            code.masking.rnti.eq(Mux(has_preset & (control.sidelink == 0), control.rnti, 0)),
            code.masking.any_rnti.eq(control.any_rnti),
            code.learned.eq(self.frame.learned),
        ]
