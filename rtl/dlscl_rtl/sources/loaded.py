"""Any plain code, from a table that the host loads at run time."""

import numpy as np
from amaranth.lib import wiring

from dlscl.codes.crc import MAX_CRC_BITS
from dlscl.design.description import Design
from dlscl.errors import DlsclError
from dlscl_rtl.codes.code_image import MOST_LAPS, SHORTEST_STORED, Sending, code_writes, laps_of
from dlscl_rtl.codes.code_ram import CodeRam
from dlscl_rtl.codes.mask_walker import walked_rows
from dlscl_rtl.front_end.pattern import CONTROL, PATTERN_LANES
from dlscl_rtl.front_end.pattern_cycles import pattern_cycles
from dlscl_rtl.front_end.pattern_recovery import PatternRecovery
from dlscl_rtl.retry.strategy import Strategy, TableSizing
from dlscl_rtl.sources.source import Writes
from dlscl_rtl.spec.checking import BIT_LANES
from dlscl_rtl.spec.framing import FrameCycles, Framing
from dlscl_rtl.spec.parameters import Capabilities, CoreParameters


class LoadedCodes:
    """The hardware does not depend on the design's `[code]` table. A control word names its frame's entry."""

    control_bits = CONTROL.size

    def __init__(self, design: Design) -> None:
        self._design, hardware, decoder = design, design.hardware, design.decoder
        self._entries, longest = hardware.codes or 0, hardware.max_length
        self.limits, self.pes, self.llrs_per_beat = design.node_limits_at(longest), hardware.pes, hardware.llrs_per_beat
        self.usual_payload = longest // 8
        self.capabilities = Capabilities(
            length=longest,
            shortest=SHORTEST_STORED,
            check_bits=MAX_CRC_BITS,
            most_payload=longest,
            load_lanes=PATTERN_LANES,
            payload_lanes=BIT_LANES,
            walks=True,
            systematic=True,
        )
        if design.code.nr:
            raise DlsclError("hardware.codes is for plain codes: a decoder with code.nr takes every 5G code already")
        if not PATTERN_LANES <= self.pes <= SHORTEST_STORED:
            raise DlsclError(f"a decoder with hardware.codes needs hardware.pes = 8, 16 or 32, not {self.pes}")
        if design.polar.length > longest:
            raise DlsclError(f"code.length ({design.polar.length}) must not exceed hardware.max_length ({longest})")
        if decoder.retries and (decoder.strategy != "prune" or decoder.costs):
            raise DlsclError(
                "a decoder with hardware.codes has no RAM for learned tables: its retries need "
                'decoder.strategy = "prune" and no decoder.costs'
            )
        self._laps, self._sending = laps_of(design.scheme.rate_matching)

    def table_sizing(self, p: CoreParameters) -> TableSizing:
        return TableSizing(most_forks=p.length, is_loadable=False)

    def front_end(self, framing: Framing) -> wiring.Component:
        return PatternRecovery(framing, MOST_LAPS)

    def tables(self, framing: Framing, strategy: Strategy | None) -> wiring.Component:
        return CodeRam(self._design, framing, strategy, self._entries)

    def cycles(self, framing: Framing) -> FrameCycles:
        code = self._design.polar
        rows = np.pad(self._sending, (0, max(SHORTEST_STORED - code.length, 0))).reshape(-1, PATTERN_LANES)
        early, last = (rows >= Sending.IN_EVERY_LAP).sum(axis=1), (rows == Sending.IN_EVERY_LAP).sum(axis=1)
        takes = [0, *early.tolist() * (self._laps - 1), *last.tolist()]  # the walker's steps come a cycle late
        return pattern_cycles(
            framing, takes, len(rows), walked_rows(code.is_information, self._design.scheme.payload_bits, self.pes)
        )

    def control_word(self, entry: int) -> int:
        self._check_entry(entry)
        return int(CONTROL.const({"entry": entry, "retries": self._design.decoder.retries}).as_bits())

    def writes(self, designs: list[tuple[Design, Strategy | None]], first_entry: int) -> Writes:
        for entry in (first_entry, first_entry + len(designs) - 1):
            self._check_entry(entry)
        return [write for entry, (design, _) in enumerate(designs, first_entry) for write in code_writes(design, entry)]

    def _check_entry(self, entry: int) -> None:
        if not 0 <= entry < self._entries:
            raise DlsclError(f"the decoder has entries 0 to {self._entries - 1} (hardware.codes), and no entry {entry}")
