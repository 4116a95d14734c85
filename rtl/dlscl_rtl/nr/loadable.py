"""How each retry strategy's learned tables are loaded into a 5G core: their RAM, and the rows that a host writes."""

from dataclasses import dataclass
from typing import Protocol

from amaranth import Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import connect, flipped

from dlscl.decoding.inversion_costs import DOUBT_ENTRIES, InversionCosts
from dlscl.design.description import Design
from dlscl.errors import DlsclError
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.nr.code_store import CodeStore
from dlscl_rtl.nr.learned_tables import BetaRam, CostRam
from dlscl_rtl.nr.table_map import COST_ROWS, ROW_ENTRY, ROW_HEADER
from dlscl_rtl.retry.strategy import Flips, SclFlip, Strategy


class Loadable(Protocol):
    @property
    def capacity(self) -> int:
        """The rows of its RAM."""

    @property
    def row_words(self) -> int:
        """The 32-bit words from one row to the next."""

    def image(self, design: Design) -> tuple[list[list[int]], int] | None:
        """The words of each row and the clip of the design's table, or None if it has none."""

    def serve(
        self, m: Module, rows: wiring.PureInterface, code: data.View, store: CodeStore, design: Design
    ) -> wiring.PureInterface:
        """Builds the RAM that answers the retry unit's `rows` for `code`, and returns its `writes` port."""


@dataclass(frozen=True)
class LoadableBeta:
    strategy: Flips

    @property
    def capacity(self) -> int:
        return self.strategy.mac.rows

    @property
    def row_words(self) -> int:
        return 2 * self.strategy.mac.lanes  # a header and a word for each lane, rounded up to a power of two

    def image(self, design: Design) -> tuple[list[list[int]], int] | None:
        if design.flip_metric != "beta":
            return None
        table, mac = self.strategy.beta_table(design), self.strategy.mac
        if table.coefficient_bits > mac.coefficient_bits:
            raise DlsclError("a 5G core takes only a β whose entries are smaller than 4 in size")
        rows, modulus = [], 1 << ROW_ENTRY["factor"].width
        for row in table.rows(mac):
            entries = [{**entry, "factor": entry.get("factor", 0) % modulus} for entry in row.pop("entries")]
            rows.append([ROW_HEADER.const(row).as_bits(), *(ROW_ENTRY.const(entry).as_bits() for entry in entries)])
        return rows, table.clip

    def serve(
        self, m: Module, rows: wiring.PureInterface, code: data.View, store: CodeStore, design: Design
    ) -> wiring.PureInterface:
        ram = m.submodules.beta_ram = BetaRam(self.strategy.mac)
        connect(m, flipped(rows), ram.table)
        ascending = store.ascending
        ranked = delayed(m, code, "ranked_code")
        m.d.comb += [
            ram.entry.eq(ranked.learned),
            ram.count.eq(ranked.information_bits),
            ram.position.eq(ascending.value),
        ]
        m.d.comb += [ascending.enable.eq(1), ascending.entry.eq(ranked.span.entry), ascending.address.eq(rows.address)]
        return ram.writes


@dataclass(frozen=True)
class LoadableCosts:
    strategy: SclFlip
    capacity = COST_ROWS
    row_words = 1

    def image(self, design: Design) -> tuple[list[list[int]], int] | None:
        if design.decoder.costs is None:
            return None
        offsets, penalties = design.inversion_costs.tables(design.numbers)
        words = [*penalties[:DOUBT_ENTRIES].tolist(), *offsets.tolist()]
        if max(words) >> self.strategy.costs.offset_bits:
            raise DlsclError("a 5G core takes only inversion costs below 128")
        return [[word] for word in words], 0

    def serve(
        self, m: Module, rows: wiring.PureInterface, code: data.View, store: CodeStore, design: Design
    ) -> wiring.PureInterface:
        _, penalties = InversionCosts.untrained(1, design.decoder.dscf_alpha).tables(design.numbers)
        ram = m.submodules.cost_ram = CostRam(self.strategy.parameters, self.strategy.costs, penalties.tolist())
        connect(m, flipped(rows), ram.table)
        m.d.comb += ram.entry.eq(code.learned)
        return ram.writes


def has_built_in_costs(design: Design) -> bool:
    """Whether a 5G core ranks the nested retries of every code by the untrained costs."""
    return design.decoder.retries > 0 and design.decoder.strategy == "prune" and not design.hardware.learned_tables


def loadable_of(design: Design, strategy: Strategy | None) -> Loadable | None:
    """None for a design with no retries, or with no RAM for their tables."""
    if isinstance(strategy, Flips):
        return LoadableBeta(strategy)
    return LoadableCosts(strategy) if isinstance(strategy, SclFlip) and not has_built_in_costs(design) else None
