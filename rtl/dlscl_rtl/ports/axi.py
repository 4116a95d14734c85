"""The ports that every decoder has."""

from dataclasses import dataclass, field
from functools import cached_property

from amaranth import Module, ResetSignal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

STATUS = data.StructLayout(
    {"crc_ok": 1, "erased": 1, "length_error": 1, "control_error": 1, "reserved": 4, "attempts": 8}
)
TRACE_BITS = 16

# The lines of a decoder's docstring for `PortParameters.members`.
PORT_LINES = """
        s_axis_tvalid, s_axis_tready: The handshake of the LLRs.
        s_axis_tdata: LLRs in two's complement, the earliest in the lowest bits.
        s_axis_tlast: Marks a frame's last beat.
        s_axis_tid: The frame's tag.
        s_axis_tuser: The control word, in a build for several codes. Only the first beat's counts.
        m_axis_tvalid, m_axis_tready: The handshake of the results.
        m_axis_tdata: Payload bits, the earliest in bit 0.
        m_axis_tlast: Marks a result's last beat.
        m_axis_tid: The frame's tag.
        m_axis_tuser: The status. Only the last beat's counts.
        guard_margin: With the last beat: the result's evidence above what noise reaches, signed, in 1/16 bit.
        guard_gap: With the last beat: how far the result lies behind the best word found, in 1/16 bit.
        rnti: With the last beat: the RNTI that an accepted DCI's CRC names, and else 0.
        trace_valid: A pulse for each retry that counts, before its frame's result.
        trace_position: The position in u that this retry changes.
        trace_tag: The tag of its frame.
        trace_segment: Which of a 5G frame's two segments it retries."""


@dataclass(frozen=True, kw_only=True)
class PortParameters:
    llrs_per_beat: int
    lane_bits: int  # whole bytes for each LLR
    bits_per_beat: int
    tag_bits: int
    control_bits: int = 0
    rnti_bits: int = 0
    segment_bits: int = 0  # 1 if a frame can have two segments
    has_registers: bool = False  # an AXI4-Lite port
    measures: data.StructLayout = field(default_factory=lambda: data.StructLayout({}))  # the guard's

    @cached_property
    def llr_beat(self) -> data.StructLayout:
        lanes = data.ArrayLayout(self.lane_bits, self.llrs_per_beat)
        return data.StructLayout({"data": lanes, "last": 1, "id": self.tag_bits, "user": self.control_bits})

    @cached_property
    def result_beat(self) -> data.StructLayout:
        return data.StructLayout({"data": self.bits_per_beat, "last": 1, "id": self.tag_bits, "user": STATUS})

    @cached_property
    def summary(self) -> data.StructLayout:
        """What stands beside a result's last beat."""
        return data.StructLayout(
            {"tag": self.tag_bits, "status": STATUS, "measures": self.measures, "rnti": self.rnti_bits}
        )

    @cached_property
    def result(self) -> data.StructLayout:
        return data.StructLayout({"data": self.bits_per_beat, "last": 1, "summary": self.summary})

    @cached_property
    def trace(self) -> data.StructLayout:
        return data.StructLayout({"position": TRACE_BITS, "tag": self.tag_bits, "segment": self.segment_bits})

    def members(self) -> dict[str, wiring.Member]:
        """The top level's ports, flat and under their AXI4-Stream names."""
        return {
            **_axis("s_axis", self.llr_beat, In, Out),
            **_axis("m_axis", self.result_beat, Out, In),
            **{f"guard_{name}": Out(each.width) for name, each in self.measures},
            **({"rnti": Out(self.rnti_bits)} if self.rnti_bits else {}),
            "trace_valid": Out(1),
            **{f"trace_{name}": Out(each.width) for name, each in self.trace if each.width},
        }


def _axis(prefix: str, beat: data.StructLayout, forward: wiring.Flow, back: wiring.Flow) -> dict[str, wiring.Member]:
    fields = {f"{prefix}_t{name}": forward(each.width) for name, each in beat if each.width}
    return {f"{prefix}_tvalid": forward(1), f"{prefix}_tready": back(1), **fields}


def outside_reset(handshake: Value) -> Value:
    """A `valid` or `ready` output. It is low from the first cycle of a reset, or a beat would pass and be lost."""
    return handshake & ~ResetSignal(allow_reset_less=True)


def attach(
    m: Module, top: wiring.Component, llrs: stream.Interface, results: stream.Interface, trace: wiring.PureInterface
) -> None:
    """Connects the streams inside a decoder to its `PortParameters.members`."""

    def ports(prefix: str, view: data.View) -> list[tuple[Value, Value]]:
        return [(getattr(top, prefix + name), view[name]) for name, each in view.shape() if each.width]

    m.d.comb += [llrs.valid.eq(top.s_axis_tvalid), top.s_axis_tready.eq(outside_reset(llrs.ready))]
    m.d.comb += [inner.eq(port) for port, inner in ports("s_axis_t", llrs.payload)]
    m.d.comb += [top.m_axis_tvalid.eq(outside_reset(results.valid)), results.ready.eq(top.m_axis_tready)]
    m.d.comb += top.trace_valid.eq(trace.valid)
    result, summary = results.payload, results.payload.summary
    m.d.comb += [top.m_axis_tdata.eq(result.data), top.m_axis_tlast.eq(result.last)]
    m.d.comb += [top.m_axis_tid.eq(summary.tag), top.m_axis_tuser.eq(summary.status)]
    m.d.comb += [
        port.eq(inner) for port, inner in (*ports("guard_", summary.measures), *ports("trace_", trace.payload))
    ]
    if len(summary.rnti):
        m.d.comb += top.rnti.eq(summary.rnti)
