"""The learned tables that a host has loaded, and what stands in for a missing one."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl.decoding.inversion_costs import DOUBT_ENTRIES
from dlscl_rtl.logic.gates import one_hot_select
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import Ram, delayed, rom
from dlscl_rtl.nr.table_map import (
    COST_ROWS,
    DIRECTORY,
    DIRECTORY_CODE,
    DIRECTORY_ENTRIES,
    DIRECTORY_TABLE,
    ROW_ENTRY,
    ROWS,
)
from dlscl_rtl.ports.registers import WRITE
from dlscl_rtl.retry.beta_table import MacParameters
from dlscl_rtl.retry.flip_metric_unit import CostParameters, cost_lookup
from dlscl_rtl.retry.mac import row_lookup
from dlscl_rtl.spec.nr import CODE_KEY, STAGES
from dlscl_rtl.spec.parameters import CoreParameters

_WRITES = pulses(WRITE)


class Directory(wiring.Component):
    """Says which learned table a host has loaded for a code.

    Ports:
        writes: The host's writes.
        key: A code.
        found: Its first enabled entry, or zeros, two cycles later.
    """

    writes: In(_WRITES)
    key: In(CODE_KEY)
    found: Out(DIRECTORY_TABLE)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        write, key = self.writes.payload, self.key
        tables, matches = [], []
        for number in range(DIRECTORY_ENTRIES):
            code, table = Signal(DIRECTORY_CODE, name=f"code_{number}"), Signal(DIRECTORY_TABLE, name=f"table_{number}")
            for offset, register in ((0, code), (4, table)):
                with m.If(self.writes.valid & (write.address == DIRECTORY + 8 * number + offset)):
                    m.d.sync += register.eq(write.data)
            same = (table.channel == key.channel) & (code.payload == key.payload) & (code.coded == key.coded)
            tables.append(table.as_value())
            matches.append(table.enable & same)
        hits = delayed(m, Cat(matches), "hits")
        m.d.sync += self.found.eq(one_hot_select((hits[i] & ~hits[:i].any(), table) for i, table in enumerate(tables)))
        return m


class BetaRam(wiring.Component):
    """Serves the MAC the rows of a loaded β. For a code that has none, it makes up the identity, which ranks by |L|.

    Ports:
        writes: The host's writes.
        entry: The directory's entry for the code that is being ranked.
        count: That code's K.
        position: The position of its information bit number `table.address`, a cycle later.
        table: The MAC's reads.
    """

    def __init__(self, mac: MacParameters) -> None:
        self.mac = mac
        super().__init__(
            {
                "writes": In(_WRITES),
                "entry": In(DIRECTORY_TABLE),
                "count": In(STAGES + 1),
                "position": In(STAGES),
                "table": In(row_lookup(mac)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        mac, write, table, loaded = self.mac, self.writes.payload, self.table, self.entry.enable
        within = exact_log2(2 * mac.lanes)
        place, row = write.address[2 : 2 + within], write.address[2 + within : exact_log2(ROWS)]
        address = (self.entry.first_row + table.address)[: len(table.address)]
        entry = ROW_ENTRY(write.data)
        fields = [
            write.data[: STAGES + 2],
            *[Cat(entry.index[: mac.entry["index"].width], entry.factor)] * mac.lanes,
        ]
        parts = []
        for number, field in enumerate(fields):
            ram = Ram(m, f"part_{number}", mac.entry.size if number else len(field), mac.rows)
            chosen = (write.address >= ROWS) & (row < mac.rows) & (place == number)
            ram.write(row, field, enable=self.writes.valid & chosen)
            parts.append(ram.read(address))

        # The end of the RAM ends any table, so that a broken one cannot hang the core.
        at_end = delayed(m, Mux(loaded, address.all(), table.address + 1 >= self.count), "at_end")
        lane_bits = exact_log2(mac.lanes)
        with m.If(loaded):
            m.d.comb += [table.row.eq(Cat(parts)), table.row.final.eq(parts[0][-1] | at_end)]
        with m.Else():
            m.d.comb += [table.row.position.eq(self.position), table.row.closes.eq(1), table.row.final.eq(at_end)]
            for lane, each in enumerate(table.row.entries):
                m.d.comb += [
                    each.index.eq(self.position[lane_bits:]),
                    each.factor.eq(self.position[:lane_bits] == lane),
                ]
        m.d.sync += table.clip.eq(Mux(loaded, self.entry.clip, -1))
        return m


class CostRam(wiring.Component):
    """Serves the loaded costs. For a code that has none, it gives the untrained DSCF penalties and no offsets.

    Ports:
        writes: The host's writes.
        entry: The directory's entry for the code that is being ranked.
        table: The flip-metric unit's reads.
    """

    def __init__(self, parameters: CoreParameters, costs: CostParameters, penalties: Sequence[int]) -> None:
        self.costs, self.penalties = costs, penalties
        super().__init__(
            {"writes": In(_WRITES), "entry": In(DIRECTORY_TABLE), "table": In(cost_lookup(parameters, costs))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        write, table, entry = self.writes.payload, self.table, self.entry
        ram = Ram(m, "ram", self.costs.offset_bits, COST_ROWS)
        chosen = (write.address >= ROWS) & (write.address < ROWS + 4 * COST_ROWS)
        ram.write(write.address[2:], write.data, enable=self.writes.valid & chosen)
        penalty = ram.read(entry.first_row + table.whole_gap)
        offset = ram.read(entry.first_row + DOUBT_ENTRIES + table.position)
        untrained = rom(m, "untrained", len(table.penalty), self.penalties, table.whole_gap)
        loaded = delayed(m, entry.enable, "loaded")
        m.d.comb += [
            table.penalty.eq(Mux(loaded, penalty, untrained)),
            table.offset.eq(Mux(loaded, offset, 0)),
        ]
        return m
