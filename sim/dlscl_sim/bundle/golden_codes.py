"""The codes that a bundle's testbench plays, and the writes that load them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from dlscl.design.description import Design
from dlscl.design.sections import Code
from dlscl_rtl.host import table_writes
from dlscl_sim.benches.transactions import Frame, Result

# It differs from most designs' own in every way in which a loaded code can.
SECOND_CODE = Code(
    length=64, payload=17, crc="crc11", crc_init=0x5A5, systematic=True, coded=75, rate_matching="repeat"
)
SECOND_CODE_SPACING = 4  # of the golden frames, every so-manyth has it

Traffic = tuple[Sequence[Frame], Sequence[Result]]


class Golden(NamedTuple):
    frames: list[Frame]
    results: list[Result]
    writes: list[tuple[int, int]]


def golden_traffic(design: Design, traffic: Callable[[Design, int], Traffic], *, has_registers: bool) -> Golden:
    """The `traffic` of the design's code in entry 0. With `hardware.codes`, some of a second code in the last entry."""
    frames, results = traffic(design, 0)
    golden = Golden(list(frames), list(results), table_writes(design) if has_registers else [])
    if entries := design.hardware.codes:
        second, some = replace(design, code=SECOND_CODE), slice(1, None, SECOND_CODE_SPACING)
        frames, results = traffic(second, entries - 1)
        golden.frames[some], golden.results[some] = frames[some], results[some]
        golden.writes.extend(table_writes(second, entry=entries - 1))
    return golden
