"""What a code source is. To add one, write a class with these members, and name it in `dlscl_rtl.sizing.source_of`."""

from typing import Protocol

from amaranth.lib import wiring

from dlscl.decoding.nodes import NodeLimits
from dlscl.design.description import Design
from dlscl_rtl.retry.strategy import Strategy, TableSizing
from dlscl_rtl.spec.framing import FrameCycles, Framing
from dlscl_rtl.spec.parameters import Capabilities, CoreParameters

Writes = list[tuple[int, int]]  # (address, word) on the AXI4-Lite port


class CodeSource(Protocol):
    """Where a decoder's codes come from. Making the object refuses a design that it cannot serve."""

    capabilities: Capabilities
    limits: NodeLimits
    pes: int
    llrs_per_beat: int
    control_bits: int  # of `s_axis_tuser`. A build with a control word also has an AXI4-Lite port
    usual_payload: int  # the size of result that the reorder buffer is made for

    def table_sizing(self, p: CoreParameters) -> TableSizing:
        """For the retry strategy."""

    def front_end(self, framing: Framing) -> wiring.Component:
        """A block with the ports of `Framing.front_end`."""

    def tables(self, framing: Framing, strategy: Strategy | None) -> wiring.Component:
        """A block with the ports of `Framing.code_tables`."""

    def cycles(self, framing: Framing) -> FrameCycles:
        """For the cycle model."""

    def control_word(self, entry: int) -> int:
        """The word that selects the design's code, if a host has loaded that into `entry`."""

    def writes(self, designs: list[tuple[Design, Strategy | None]], first_entry: int) -> Writes:
        """What a host must write before it sends frames of these designs."""
