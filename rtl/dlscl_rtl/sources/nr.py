"""Every polar code of TS 38.212, set up from each frame's control word."""

import numpy as np
from amaranth.lib import wiring

from dlscl.codes.nr.scheme import RNTI_BITS
from dlscl.codes.nr.sizes import UCI_MAX_PAYLOAD
from dlscl.codes.precoder import ShiftRegister
from dlscl.design.description import Design
from dlscl.errors import DlsclError
from dlscl_rtl.nr.cycles import frame_cycles
from dlscl_rtl.nr.fork_bound import most_forks
from dlscl_rtl.nr.front_end import FrontEnd
from dlscl_rtl.nr.loadable import has_built_in_costs
from dlscl_rtl.nr.table_image import table_image
from dlscl_rtl.nr.tables import NrTables
from dlscl_rtl.retry.strategy import Strategy, TableSizing
from dlscl_rtl.sources.source import Writes
from dlscl_rtl.spec import nr
from dlscl_rtl.spec.checking import BIT_LANES
from dlscl_rtl.spec.framing import FrameCycles, Framing
from dlscl_rtl.spec.parameters import Capabilities, CoreParameters
from dlscl_rtl.spec.precoding import Feedback


class NrCodes:
    """The hardware does not depend on the design's `[code]` table."""

    capabilities = Capabilities(
        length=1 << nr.STAGES,
        shortest=1 << nr.MIN_STAGES,
        check_bits=nr.CHECK_BITS,
        most_payload=UCI_MAX_PAYLOAD,
        load_lanes=nr.LOAD_LANES,
        payload_lanes=BIT_LANES,
        mask_bits=RNTI_BITS,
        walks=True,
        terminates_early=True,
        has_segments=True,
        precoder=Feedback.of(ShiftRegister.parity_checks(0, np.empty(0))),
    )
    control_bits = nr.CONTROL.size
    usual_payload = 256

    def __init__(self, design: Design) -> None:
        self._design, shortest = design, self.capabilities.shortest
        self.limits, self.pes, self.llrs_per_beat = (
            design.node_limits,
            design.hardware.pes,
            design.hardware.llrs_per_beat,
        )
        if not nr.LOAD_LANES <= self.pes <= shortest or (design.decoder.node_size or 1) >= shortest:
            raise DlsclError("a 5G core needs hardware.pes = 8, 16 or 32, and decoder.node_size of at most 16")
        if has_built_in_costs(design) and design.decoder.costs:
            raise DlsclError("a core with hardware.learned_tables = false cannot load decoder.costs: set it to true")

    def table_sizing(self, p: CoreParameters) -> TableSizing:
        return TableSizing(most_forks(p) if p.shifts_pruning else 0, is_loadable=not has_built_in_costs(self._design))

    def front_end(self, framing: Framing) -> wiring.Component:
        return FrontEnd(framing)

    def tables(self, framing: Framing, strategy: Strategy | None) -> wiring.Component:
        return NrTables(self._design, framing, strategy)

    def cycles(self, framing: Framing) -> FrameCycles:
        return frame_cycles(self._design)

    def control_word(self, entry: int) -> int:
        _refuse_entry(entry)
        return nr.nr_control_word(self._design)

    def writes(self, designs: list[tuple[Design, Strategy | None]], first_entry: int) -> Writes:
        _refuse_entry(first_entry)
        return table_image(designs)


def _refuse_entry(entry: int) -> None:
    if entry:
        raise DlsclError("a 5G decoder knows a code by its sizes, so it takes no entry: that is for hardware.codes")
