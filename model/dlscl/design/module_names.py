"""The names that a decoder cannot have, since a tool would reject its Verilog or its C header."""

import re

# Those that IEEE 1800-2017 reserves, which include Verilog's.
VERILOG_KEYWORDS = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before begin bind bins
binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class clocking cmos config const
constraint context continue cover covergroup coverpoint cross deassign default defparam design disable dist do edge
else end endcase endchecker endclass endclocking endconfig endfunction endgenerate endgroup endinterface endmodule
endpackage endprimitive endprogram endproperty endsequence endspecify endtable endtask enum event eventually expect
export extends extern final first_match for force foreach forever fork forkjoin function generate genvar global highz0
highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include initial inout input inside
instance int integer interconnect interface intersect join join_any join_none large let liblist library local
localparam logic longint macromodule matches medium modport module nand negedge nettype new nexttime nmos nor
noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge primitive priority program
property protected pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase
randsequence rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1
s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal showcancelled signed small
soft solve specify specparam static string strong strong0 strong1 struct super supply0 supply1 sync_accept_on
sync_reject_on table tagged task this throughout time timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand
trior trireg type typedef union unique unique0 unsigned until until_with untyped use uwire var vectored virtual void
wait wait_order wand weak weak0 weak1 while wildcard wire with within wor xnor xor
"""
_KEYWORDS = "|".join(VERILOG_KEYWORDS.split())
_C_HEADERS = (
    "assert|complex|ctype|errno|features|fenv|float|inttypes|limits|locale|math|pthread|sched|setjmp|signal|stdarg|"
    "stdbool|stddef|stdio|stdlib|string|strings|svdpi|time|unistd|verilated(_.*)?|wchar|wctype"
)

# By the pattern that a whole name matches.
_REJECTED = {
    _KEYWORDS: "is a keyword of Verilog or SystemVerilog",
    "bool|wone|wreal": "is a keyword of Icarus Verilog",
    "std|randomize|TOP": "names something that is built into SystemVerilog or Verilator",
    "clk|rst|[ms]_axis_t(valid|ready|data|last|id|user)|trace_(valid|position|tag)"
    "|s_axil_(a?[wr]|b)(addr|data|strb|resp|valid|ready)": "is the name of a port",
    "[vV]erilator.*|synopsys_.*": "would turn the comment at the head of each file into a directive",
    "(?i:stdint)": "would make the C header hide <stdint.h>, which it includes",
}
_RESERVED = {
    "([ms]_axis|s_axil|trace|guard)_.*": "starts as the names of the decoder's ports do",
    f"(?i:{_C_HEADERS})": "would make the C header hide a system header",
}


def why_rejected(name: str) -> str | None:
    """Why no decoder with this name can be built, if that is so."""
    return _reason(_REJECTED, name)


def why_reserved(name: str) -> str | None:
    """Why the name fails with some designs or in some builds, if it does."""
    return _reason(_RESERVED, name)


def _reason(reasons: dict[str, str], name: str) -> str | None:
    found = next((reason for pattern, reason in reasons.items() if re.fullmatch(pattern, name)), None)
    return found and f"hardware.name cannot be {name!r}, which {found}"
