"""One code, known when the decoder is generated."""

from amaranth.lib import wiring

from dlscl.decoding.nodes import partition
from dlscl.design.description import Design
from dlscl.errors import DlsclError
from dlscl_rtl.codes.rom import CodeRom
from dlscl_rtl.front_end.bit_reverser import BitReverser
from dlscl_rtl.front_end.intake import Intake
from dlscl_rtl.retry.strategy import Strategy, TableSizing
from dlscl_rtl.sources.source import Writes
from dlscl_rtl.spec.framing import FrameCycles, Framing
from dlscl_rtl.spec.parameters import Capabilities, CoreParameters


class FixedCode:
    """The design's own code lies in ROMs."""

    control_bits = 0

    def __init__(self, design: Design) -> None:
        self._design, code, hardware = design, design.polar, design.hardware
        self.limits, self.usual_payload = design.node_limits, design.scheme.payload_bits
        self.pes, self.llrs_per_beat = min(hardware.pes, code.length // 2), min(hardware.llrs_per_beat, code.length)
        # Enough payload bits a cycle that sending a result takes less time than decoding the next.
        is_dense = 2 * self.usual_payload > code.length
        self.capabilities = Capabilities(
            length=code.length,
            shortest=code.length,
            check_bits=code.check_bits,
            most_payload=self.usual_payload,
            load_lanes=min(self.llrs_per_beat, self.pes),
            payload_lanes=2 << is_dense << (hardware.frames > 1),
            systematic=code.systematic,
        )

    def table_sizing(self, p: CoreParameters) -> TableSizing:
        nodes = partition(self._design.polar, self.limits).values()
        return TableSizing(most_forks=sum(len(node.forks) for node in nodes), is_loadable=False)

    def front_end(self, framing: Framing) -> wiring.Component:
        return Intake(framing, len(self._design.polar.information), bit_reversed=self._design.code.bit_reversed)

    def tables(self, framing: Framing, strategy: Strategy | None) -> wiring.Component:
        return CodeRom(self._design, framing, strategy)

    def cycles(self, framing: Framing) -> FrameCycles:
        p, bits = framing.core, self.usual_payload
        rows = [min(p.payload_lanes, bits - start) for start in range(0, bits, p.payload_lanes)]
        writes = p.length // p.load_lanes
        # A bit-reversed frame reaches the intake only once it is whole.
        reversing = (BitReverser.DELAY + writes - 1) * self._design.code.bit_reversed
        return FrameCycles(loading=1 + reversing, interval=writes + 1, rows=[rows], bank_held=writes)

    def control_word(self, entry: int) -> int:
        raise DlsclError(f"only a decoder for several codes takes a control word, and {self._why_not()}")

    def writes(self, designs: list[tuple[Design, Strategy | None]]) -> Writes:
        raise DlsclError(f"only a decoder for several codes loads tables, and {self._why_not()}")

    def _why_not(self) -> str:
        return f"{self._design.name} has no code.nr and no hardware.codes"
