"""The retry strategies, each as one object that owns its hardware, its table and its latency.

To add one, write a class with the members of `Strategy`, and name it in `dlscl_rtl.sizing.strategy_of`.
"""

from dataclasses import dataclass
from typing import Any, Protocol

from amaranth import Module
from amaranth.lib import wiring

from dlscl.decoding.inversion_costs import COST_FRACTION_BITS
from dlscl.decoding.nodes import partition
from dlscl.design.description import Design
from dlscl_rtl.logic.storage import rom
from dlscl_rtl.retry.beta_table import BetaTable, MacParameters
from dlscl_rtl.retry.flip_unit import FlipUnit, beta_lookup
from dlscl_rtl.retry.inversion_unit import InversionUnit
from dlscl_rtl.retry.mac import SparseMac
from dlscl_rtl.retry.pricer import CostParameters, Pricer, cost_lookup
from dlscl_rtl.retry.proposals import select_cycles
from dlscl_rtl.spec.fork_bound import most_forks
from dlscl_rtl.spec.parameters import CoreParameters

LOADABLE_BETA_ROWS = 1024
LOADABLE_COST_BITS = 7  # before the binary point, of a cost that a host loads


class Strategy(Protocol):
    """How a core chooses its retries."""

    @property
    def table_signature(self) -> wiring.Signature:
        """How its unit reads the learned table."""

    def unit(self) -> Any:
        """The block that answers each of the core's `requests` with `orders`, and reads `table`."""

    def serve_from_rom(self, m: Module, table: Any, design: Design) -> None:
        """Answers `table` with the learned table of a fixed code."""

    def positions(self, design: Design) -> list[int]:
        """Every position that a retry may change, as often as it may."""

    def cycles(self, design: Design, retries: int, replay: int, *, slowest: bool) -> int:
        """From a request after this many `retries` to its answer, on an idle core.

        `replay` is the time from ordering a replay to its end. Where frames share the unit, the time varies, and
        this is the least or the `slowest`.
        """


@dataclass(frozen=True)
class Flips:
    """The paper's retries, which the model's `flip_positions` ranks."""

    parameters: CoreParameters
    mac: MacParameters

    @classmethod
    def of(cls, design: Design, p: CoreParameters) -> "Flips":
        """Just wide enough for a fixed code's β, or for any that a 5G core can load."""
        lanes, magnitude_bits = min(design.hardware.mac_lanes, p.pes), p.llr_bits - 1
        sizes: dict[str, Any]
        if design.code.nr:
            bits = design.arithmetic.beta_fraction_bits + 3
            sum_bits = magnitude_bits + bits + (LOADABLE_BETA_ROWS * lanes - 1).bit_length()
            sizes = {"coefficient_bits": bits, "shifts": False, "rows": LOADABLE_BETA_ROWS, "sum_bits": sum_bits}
        else:
            table = BetaTable.of(design, lanes)
            sizes = {"coefficient_bits": table.coefficient_bits, "shifts": table.is_powers_of_two}
            sizes |= {"rows": table.row_count, "sum_bits": table.sum_bits}
        return cls(p, MacParameters(length=p.length, pes=p.pes, lanes=lanes, magnitude_bits=magnitude_bits, **sizes))

    @property
    def table_signature(self) -> wiring.Signature:
        return beta_lookup(self.parameters, self.mac)

    def unit(self) -> FlipUnit:
        return FlipUnit(self.parameters, self.mac)

    def beta_table(self, design: Design) -> BetaTable:
        return BetaTable.of(design, self.mac.lanes)

    def serve_from_rom(self, m: Module, table: Any, design: Design) -> None:
        beta = self.beta_table(design)
        row = rom(m, "beta", self.mac.row, beta.rows(self.mac), table.rows.address)
        m.d.comb += [table.rows.row.eq(row), table.rows.clip.eq(beta.clip)]

    def positions(self, design: Design) -> list[int]:
        return sorted(self.beta_table(design).columns)

    def cycles(self, design: Design, retries: int, replay: int, *, slowest: bool) -> int:
        cycles = 2 + select_cycles(self.parameters) * slowest
        if retries:
            return cycles
        return cycles + 2 + replay + self.beta_table(design).row_count + SparseMac.delay(self.mac.lanes)


@dataclass(frozen=True)
class Inversions:
    """Nested retries, which the model's `InversionCosts` ranks."""

    parameters: CoreParameters
    costs: CostParameters

    @classmethod
    def of(cls, design: Design, p: CoreParameters) -> "Inversions":
        """Just wide enough for a fixed code's costs, or for any that a 5G core can load."""
        fraction_bits = design.arithmetic.fraction_bits
        if design.code.nr:
            forks = most_forks(p)
        else:
            forks = sum(len(node.forks) for node in partition(design.polar, design.node_limits).values())
        if design.code.nr and design.hardware.learned_tables:
            offset_bits = doubt_bits = LOADABLE_COST_BITS + fraction_bits + COST_FRACTION_BITS
        else:
            tables = design.inversion_costs.tables(design.numbers)
            offset_bits, doubt_bits = (max(1, int(table.max()).bit_length()) for table in tables)
        widths = {"fraction_bits": fraction_bits, "offset_bits": offset_bits, "doubt_bits": doubt_bits}
        return cls(p, CostParameters(depth=design.decoder.depth, forks=forks, **widths))

    @property
    def table_signature(self) -> wiring.Signature:
        return cost_lookup(self.parameters, self.costs)

    def unit(self) -> InversionUnit:
        return InversionUnit(self.parameters, self.costs)

    def serve_from_rom(self, m: Module, table: Any, design: Design) -> None:
        offsets, doubts = design.inversion_costs.tables(design.numbers)
        m.d.comb += table.offset.eq(rom(m, "offsets", len(table.offset), offsets.tolist(), table.position))
        m.d.comb += table.doubt.eq(rom(m, "doubts", len(table.doubt), doubts.tolist(), table.whole_gap))

    def positions(self, design: Design) -> list[int]:
        return [0] * self.parameters.retries  # every retry starts from the beginning

    def cycles(self, design: Design, retries: int, replay: int, *, slowest: bool) -> int:
        cycles = 2 + self.costs.depth
        if self.parameters.frames == 1:
            return cycles
        playing = min(self.costs.forks, len(design.polar.information)) + 2 + Pricer.DELAY
        return cycles + 1 + (select_cycles(self.parameters) + playing) * slowest
