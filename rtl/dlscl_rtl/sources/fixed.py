"""One code, known when the decoder is generated."""

from amaranth.lib import wiring

from dlscl.codes.precoder import ShiftRegister
from dlscl.decoding.nodes import partition
from dlscl.design.description import Design
from dlscl.errors import DlsclError
from dlscl_rtl.codes.rom import CodeRom
from dlscl_rtl.front_end.bit_reverser import BitReverser
from dlscl_rtl.front_end.intake import Intake
from dlscl_rtl.front_end.pattern import PATTERN_LANES, Step, steps_of
from dlscl_rtl.front_end.pattern_cycles import pattern_cycles
from dlscl_rtl.front_end.pattern_recovery import PatternRecovery
from dlscl_rtl.retry.strategy import Strategy, TableSizing
from dlscl_rtl.sources.source import Writes
from dlscl_rtl.spec.framing import FrameCycles, Framing
from dlscl_rtl.spec.parameters import Capabilities, CoreParameters
from dlscl_rtl.spec.precoding import Feedback


class FixedCode:
    """The design's own code lies in ROMs. Its front end is a plain intake, or rate recovery if the code needs it."""

    control_bits = 0

    def __init__(self, design: Design) -> None:
        self._design, code, hardware = design, design.polar, design.hardware
        self.limits, self.usual_payload = design.node_limits, design.scheme.payload_bits
        self.pes, self.llrs_per_beat = min(hardware.pes, code.length // 2), min(hardware.llrs_per_beat, code.length)
        self._pattern = pattern = design.scheme.rate_matching
        is_whole = pattern.is_identity or (design.code.bit_reversed and pattern.is_permutation)
        self._recovers = not is_whole or design.numbers.input_shift > 0
        # Enough payload bits a cycle that sending a result takes less time than decoding the next.
        is_dense = 2 * self.usual_payload > code.length
        self.capabilities = Capabilities(
            length=code.length,
            shortest=code.length,
            check_bits=code.check_bits,
            most_payload=self.usual_payload,
            load_lanes=min(PATTERN_LANES if self._recovers else self.llrs_per_beat, self.pes),
            payload_lanes=2 << is_dense << (hardware.frames > 1),
            systematic=code.systematic,
            precoder=Feedback.of(code.precoder) if isinstance(code.precoder, ShiftRegister) else None,
        )

    def table_sizing(self, p: CoreParameters) -> TableSizing:
        nodes = partition(self._design.polar, self.limits).values()
        return TableSizing(most_forks=sum(len(node.forks) for node in nodes), is_loadable=False)

    def front_end(self, framing: Framing) -> wiring.Component:
        if self._recovers:
            return PatternRecovery(framing, int(self._pattern.copies.max()))
        return Intake(framing, len(self._design.polar.information), bit_reversed=self._design.code.bit_reversed)

    def tables(self, framing: Framing, strategy: Strategy | None) -> wiring.Component:
        return CodeRom(self._design, framing, strategy, self._steps if self._recovers else None)

    def cycles(self, framing: Framing) -> FrameCycles:
        p, bits = framing.core, self.usual_payload
        rows = [min(p.payload_lanes, bits - start) for start in range(0, bits, p.payload_lanes)]
        writes = p.length // p.load_lanes
        if self._recovers:
            return pattern_cycles(framing, [step.lanes.bit_count() for step in self._steps[:-writes]], writes, rows)
        # A bit-reversed frame reaches the intake only once it is whole.
        reversing = (BitReverser.DELAY + writes - 1) * self._design.code.bit_reversed
        return FrameCycles(loading=1 + reversing, interval=writes + 1, rows=[rows], bank_held=writes)

    def control_word(self, entry: int) -> int:
        raise DlsclError(f"only a decoder for several codes takes a control word, and {self._why_not()}")

    def writes(self, designs: list[tuple[Design, Strategy | None]], first_entry: int) -> Writes:
        raise DlsclError(f"only a decoder for several codes loads tables, and {self._why_not()}")

    @property
    def _steps(self) -> list[Step]:
        return steps_of(self._pattern, self.capabilities.load_lanes)

    def _why_not(self) -> str:
        return f"{self._design.name} has no code.nr and no hardware.codes"
