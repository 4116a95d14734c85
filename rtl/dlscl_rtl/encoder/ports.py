"""The ports that every encoder has."""

from dataclasses import dataclass
from functools import cached_property

from amaranth import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.ports.axi import STATUS, outside_reset

BYTE = 8

# The lines of an encoder's docstring for `EncoderPorts.members`.
PORT_LINES = """
        s_axis_tvalid, s_axis_tready: The handshake of the payloads.
        s_axis_tdata: Payload bits, the earliest in bit 0. Spare bits of the last beat are ignored.
        s_axis_tlast: Marks a payload's last beat.
        s_axis_tid: The frame's tag. Only the first beat's counts.
        s_axis_tuser: The control word, in a build for several codes. Only the first beat's counts.
        m_axis_tvalid, m_axis_tready: The handshake of the codewords.
        m_axis_tdata: Coded bits in the order in which they are sent, the earliest in bit 0, filled up with zeros.
        m_axis_tlast: Marks a codeword's last beat.
        m_axis_tid: The frame's tag.
        m_axis_tuser: The status, as a decoder's. Only `length_error` and `control_error` can be set."""


@dataclass(frozen=True, kw_only=True)
class EncoderPorts:
    payload_per_beat: int
    coded_per_beat: int
    tag_bits: int
    control_bits: int = 0

    @cached_property
    def payload_beat(self) -> data.StructLayout:
        fields = {"data": self.payload_per_beat, "last": 1, "id": self.tag_bits, "user": self.control_bits}
        return data.StructLayout(fields)

    @cached_property
    def coded_beat(self) -> data.StructLayout:
        return data.StructLayout({"data": self.coded_per_beat, "last": 1, "id": self.tag_bits, "user": STATUS})

    def members(self) -> dict[str, wiring.Member]:
        """The top level's ports, flat and under their AXI4-Stream names."""
        members: dict[str, wiring.Member] = {}
        for prefix, beat, forward, back in (("s", self.payload_beat, In, Out), ("m", self.coded_beat, Out, In)):
            members |= {f"{prefix}_axis_tvalid": forward(1), f"{prefix}_axis_tready": back(1)}
            members |= {f"{prefix}_axis_t{name}": forward(each.width) for name, each in beat if each.width}
        return members

    def attach(self, m: Module, top: wiring.Component, payloads: stream.Interface, codewords: stream.Interface) -> None:
        """Connects the streams inside an encoder to its `members`."""
        m.d.comb += [payloads.valid.eq(top.s_axis_tvalid), top.s_axis_tready.eq(outside_reset(payloads.ready))]
        m.d.comb += [top.m_axis_tvalid.eq(outside_reset(codewords.valid)), codewords.ready.eq(top.m_axis_tready)]
        for name, each in self.payload_beat:
            if each.width:
                m.d.comb += payloads.payload[name].eq(getattr(top, f"s_axis_t{name}"))
        for name, _ in self.coded_beat:
            m.d.comb += getattr(top, f"m_axis_t{name}").eq(codewords.payload[name])
