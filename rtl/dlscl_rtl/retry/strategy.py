"""The retry strategies, each as one object that owns its hardware, its table and its latency.

To add one, write a class with the members of `Strategy`, and name it in `STRATEGIES`.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

from amaranth import Module
from amaranth.lib import wiring

from dlscl.decoding.inversion_costs import COST_FRACTION_BITS
from dlscl.design.description import Design
from dlscl_rtl.logic.storage import rom
from dlscl_rtl.retry.beta_table import BetaTable, MacParameters
from dlscl_rtl.retry.candidates import select_cycles
from dlscl_rtl.retry.flip_metric_unit import CostParameters, FlipMetricUnit, cost_lookup
from dlscl_rtl.retry.flip_unit import FlipUnit
from dlscl_rtl.retry.mac import SparseMac, row_lookup
from dlscl_rtl.retry.scl_flip_unit import SclFlipUnit
from dlscl_rtl.spec.parameters import CoreParameters

LOADABLE_BETA_ROWS = 1024
LOADABLE_COST_BITS = 7  # before the binary point, of a cost that a host loads


class TableSizing(NamedTuple):
    """What a code source tells a strategy about the codes that it may meet."""

    most_forks: int  # of one attempt
    is_loadable: bool  # a host can load tables, so the widths must do for any, and not only for the design's own


class Strategy(Protocol):
    """How a core chooses its retries."""

    forces_bits: ClassVar[bool]  # what it needs of the datapath, as in `CoreParameters`
    shifts_pruning: ClassVar[bool]

    @classmethod
    def of(cls, design: Design, p: CoreParameters, sizing: TableSizing) -> "Strategy":
        """The strategy at the sizes of a design's core."""

    @property
    def rows(self) -> wiring.Signature:
        """How its unit reads the learned table."""

    def unit(self) -> wiring.Component:
        """Its block, with the ports of `signatures.retry_unit`."""

    def serve_from_rom(self, m: Module, rows: wiring.PureInterface, design: Design) -> None:
        """Answers `rows` with the design's own table."""

    def positions(self, design: Design) -> list[int]:
        """Every position that a retry may change, as often as it may."""

    def cycles(self, design: Design, retries: int, replay: int, *, slowest: bool) -> int:
        """From a request after this many `retries` to its answer, on an idle core.

        `replay` is the time from ordering a replay to its end. Where contexts share the unit, the time varies, and
        this is the least or the `slowest`.
        """


@dataclass(frozen=True)
class Flips:
    """The paper's retries, which the model's `flip_positions` ranks."""

    parameters: CoreParameters
    mac: MacParameters
    forces_bits: ClassVar[bool] = True
    shifts_pruning: ClassVar[bool] = False

    @classmethod
    def of(cls, design: Design, p: CoreParameters, sizing: TableSizing) -> "Flips":
        """Just wide enough for the design's β, or for any that a host can load."""
        lanes, magnitude_bits = min(design.hardware.mac_lanes, p.pes), p.llr_bits - 1
        if sizing.is_loadable:
            bits, shifts, rows = design.arithmetic.beta_fraction_bits + 3, False, LOADABLE_BETA_ROWS
            sum_bits = magnitude_bits + bits + (rows * lanes - 1).bit_length()
        else:
            table = BetaTable.of(design, lanes)
            bits, shifts, rows, sum_bits = (
                table.coefficient_bits,
                table.is_powers_of_two,
                table.row_count,
                table.sum_bits,
            )
        mac = MacParameters(
            length=p.length,
            pes=p.pes,
            lanes=lanes,
            magnitude_bits=magnitude_bits,
            coefficient_bits=bits,
            shifts=shifts,
            sum_bits=sum_bits,
            rows=rows,
        )
        return cls(p, mac)

    @property
    def rows(self) -> wiring.Signature:
        return row_lookup(self.mac)

    def unit(self) -> FlipUnit:
        return FlipUnit(self.parameters, self.mac)

    def beta_table(self, design: Design) -> BetaTable:
        return BetaTable.of(design, self.mac.lanes)

    def serve_from_rom(self, m: Module, rows: wiring.PureInterface, design: Design) -> None:
        beta = self.beta_table(design)
        m.d.comb += [
            rows.row.eq(rom(m, "beta", self.mac.row, beta.rows(self.mac), rows.address)),
            rows.clip.eq(beta.clip),
        ]

    def positions(self, design: Design) -> list[int]:
        return sorted(self.beta_table(design).columns)

    def cycles(self, design: Design, retries: int, replay: int, *, slowest: bool) -> int:
        cycles = 2 + select_cycles(self.parameters) * slowest
        if retries:
            return cycles
        return cycles + 2 + replay + self.beta_table(design).row_count + SparseMac.delay(self.mac.lanes)


@dataclass(frozen=True)
class SclFlip:
    """SCL-flip with higher-order flips, which the model's `InversionCosts` ranks."""

    parameters: CoreParameters
    costs: CostParameters
    forces_bits: ClassVar[bool] = False
    shifts_pruning: ClassVar[bool] = True

    @classmethod
    def of(cls, design: Design, p: CoreParameters, sizing: TableSizing) -> "SclFlip":
        """Just wide enough for the design's costs, or for any that a host can load."""
        fraction_bits = design.arithmetic.fraction_bits
        if sizing.is_loadable:
            offset_bits = penalty_bits = LOADABLE_COST_BITS + fraction_bits + COST_FRACTION_BITS
        else:
            tables = design.inversion_costs.tables(design.numbers)
            offset_bits, penalty_bits = (max(1, int(table.max()).bit_length()) for table in tables)
        widths = {"fraction_bits": fraction_bits, "offset_bits": offset_bits, "penalty_bits": penalty_bits}
        return cls(p, CostParameters(depth=design.decoder.depth, forks=sizing.most_forks, **widths))

    @property
    def rows(self) -> wiring.Signature:
        return cost_lookup(self.parameters, self.costs)

    def unit(self) -> SclFlipUnit:
        return SclFlipUnit(self.parameters, self.costs)

    def serve_from_rom(self, m: Module, rows: wiring.PureInterface, design: Design) -> None:
        offsets, penalties = design.inversion_costs.tables(design.numbers)
        m.d.comb += rows.offset.eq(rom(m, "offsets", len(rows.offset), offsets.tolist(), rows.position))
        m.d.comb += rows.penalty.eq(rom(m, "penalties", len(rows.penalty), penalties.tolist(), rows.whole_gap))

    def positions(self, design: Design) -> list[int]:
        return [0] * self.parameters.retries  # every retry starts from the beginning

    def cycles(self, design: Design, retries: int, replay: int, *, slowest: bool) -> int:
        cycles = 2 + self.costs.depth + self.parameters.has_waves
        if self.parameters.frames == 1:
            return cycles
        playing = min(self.costs.forks, len(design.polar.information)) + 2 + FlipMetricUnit.DELAY
        return cycles + 1 + (select_cycles(self.parameters) + playing + cycles * self.parameters.speculates) * slowest


STRATEGIES: dict[str, type[Strategy]] = {"flip": Flips, "prune": SclFlip}  # by `decoder.strategy`
