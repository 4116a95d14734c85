"""What the datasheet says about each top-level port, and when the testbench looks at it.

Both tables go by pattern, and the first match counts, so that a new port of a known family needs no entry.
"""

from fnmatch import fnmatchcase

_BESIDE = "valid with a result's last beat, and may be left open"
_MEANINGS = {
    "?_axis_tvalid": "AXI4-Stream handshake",
    "?_axis_tready": "AXI4-Stream handshake",
    "s_axis_tdata": "{lanes} LLRs in two's complement, the earliest in the lowest bits",
    "s_axis_tlast": "marks a frame's last beat",
    "s_axis_tid": "a tag; hold it through the frame",
    "s_axis_tuser": "the control word; only the first beat's counts",
    "m_axis_tdata": "payload bits, the earliest in bit 0; the last beat is filled with zeros",
    "m_axis_tlast": "marks a result's last beat",
    "m_axis_tid": "the frame's tag",
    "m_axis_tuser": "the status; only the last beat's counts",
    "s_axil_*addr": "AXI4-Lite: a register's byte address",
    "s_axil_?data": "AXI4-Lite: its word",
    "s_axil_wstrb": "AXI4-Lite: the bytes written, which must be all four",
    "s_axil_bresp": "AXI4-Lite: OKAY (0), or SLVERR (2) for a write that is refused, as any of part of a word is",
    "s_axil_rresp": "AXI4-Lite: always OKAY (0)",
    "s_axil_*": "AXI4-Lite handshake",
    "trace_valid": "a pulse as each retry starts; may be left open",
    "trace_position": "the position in u that this retry changes, counted from 0; valid with `trace_valid`",
    "trace_segment": "the segment that is retried: 0, or 1 for a UCI's second; valid with `trace_valid`",
    "trace_*": "the {field} of the frame that is retried; valid with `trace_valid`",
    "guard_margin": "the result's evidence above what noise reaches, in 1/16 bit, two's complement; " + _BESIDE,
    "guard_gap": "how far the result lies behind the first attempt's best path, in 1/16 bit, unsigned; " + _BESIDE,
    "rnti": "the RNTI that a good DCI's CRC names, else 0; " + _BESIDE,
    "*": "see its comment in the Verilog",
}
_OF_AN_ENCODER = {
    "s_axis_tdata": "payload bits, the earliest in bit 0; spare bits of the last beat are ignored",
    "m_axis_tdata": "coded bits in the order of sending, the earliest in bit 0; the last beat is filled with zeros",
    "m_axis_tlast": "marks a codeword's last beat",
}
_LAST_BEAT = "m_axis_tvalid && m_axis_tlast"
_VALID_WHEN = {
    "*valid": "",
    "*ready": "",
    "m_axis_tuser": _LAST_BEAT,
    "m_axis_*": "m_axis_tvalid",
    "guard_*": _LAST_BEAT,
    "rnti": _LAST_BEAT,
    "trace_*": "trace_valid",
    "s_axil_b*": "s_axil_bvalid",
    "s_axil_r*": "s_axil_rvalid",
    "*": "",
}


def meaning(port: str, role: str, llrs_per_beat: int) -> str:
    if role == "encoder" and port in _OF_AN_ENCODER:
        return _OF_AN_ENCODER[port]
    return _look_up(_MEANINGS, port).format(lanes=llrs_per_beat, field=port.partition("_")[2])


def valid_when(port: str) -> str:
    """The Verilog condition under which an output counts, or "" if it always does."""
    return _look_up(_VALID_WHEN, port)


def _look_up(table: dict[str, str], port: str) -> str:
    return next(text for pattern, text in table.items() if fnmatchcase(port, pattern))
