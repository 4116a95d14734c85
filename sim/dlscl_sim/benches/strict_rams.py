"""RAMs that give no more than the Verilog asks of a synthesis tool.

A simulator starts a RAM at zero, and gives the old value to a read of the row that is being written. Hardware promises
neither, so the benches take both away. This works on the text, and so holds it to the attribute that tools will see.
"""

import re
from functools import reduce

_MARKED = re.compile(r"\(\* no_rw_check\b[^\n]*\*\) reg \[(\d+):0\] (\w+) \[")
_INDEX = reduce(lambda inner, _: rf"(?:[^\[\];]|\[{inner}\])*", range(4), r"[^\[\];]*")  # with brackets in it
_BLANK_ROW = re.compile(r"(\w+\[(\w+)\]\s+=\s+)(\d+)'d0;")


def with_strict_rams(verilog: str) -> str:
    """`verilog`, in which a blank RAM starts with junk, and one marked `no_rw_check` inverts a colliding read.

    Every line keeps its number.
    """
    verilog = re.sub(r"(?s)translate_off.*?translate_on", lambda filling: _BLANK_ROW.sub(_junk, filling[0]), verilog)
    return "endmodule".join(map(_inverting_collisions, verilog.split("endmodule")))


def _junk(assignment: re.Match[str]) -> str:
    target, row, width = assignment.groups()
    return f"{target}{{{int(width) // 32 + 1}{{({row} + 32'd1) * 32'h9e3779b1}}}};"


def _inverting_collisions(module: str) -> str:
    for top_bit, ram in _MARKED.findall(module):
        stores = re.findall(rf"\bif \(((?:(?!\bbegin\b)[^;])*?)\)\s+{ram}\[({_INDEX})\](?:\[[\d:]+\])?\s+<=", module)

        def read(found: re.Match[str], stores: list[tuple[str, str]] = stores, width: int = int(top_bit) + 1) -> str:
            # A write to any part of a row spoils all of it. A bypass that the Verilog spells out still overrides this.
            hits = " || ".join(f"({enable}) && {{{row}}} == {{{found[2]}}}" for enable, row in stores)
            return f"{found[1]} ^ {{{width}{{{' '.join(hits.split())}}}}};"

        if stores:
            module = re.sub(rf"(<=\s+{ram}\[({_INDEX})\]);", read, module)
    return module
