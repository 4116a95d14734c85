"""The descriptions of the codes that are set up."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.crc import Crc
from dlscl.codes.nr.tables import INPUT_INTERLEAVER
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delay_line, delayed, rom
from dlscl_rtl.nr.planner import setup_signature
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.nr import CODE_SLOTS, STAGES
from dlscl_rtl.spec.parameters import CoreParameters

INTERLEAVED_BITS = len(INPUT_INTERLEAVER)
# The powers of x modulo each CRC share a ROM: where each starts, and how many it has.
POWERS = {"crc11": (0, 1024), "crc24c": (1024, 512), "crc6": (1536, 512)}


def table_read(address: ShapeLike, value: ShapeLike) -> wiring.Signature:
    """One entry of a slot's table, from the cycle after `enable` on. Seen from the reader."""
    return wiring.Signature(
        {"enable": Out(1), "slot": Out(range(CODE_SLOTS)), "address": Out(address), "value": In(value)}
    )


class CodeStore(wiring.Component):
    """Keeps the tables of the codes that are set up: their nodes, their CRC, and where their bits lie in u.

    It fills a slot from the positions that the planner sends, from N - 1 down, and is `done` four cycles after the
    last. Before that, it works out the input interleaver for this K.

    Ports:
        setup: From the planner.
        nodes: The node table, by position.
        columns: For a word of u, which of its bits feed each bit of the CRC.
        ascending: The position of each of the K information bits, by its number in u.
        payload: The same by its number before the input interleaver, which begins with the payload.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "setup": In(setup_signature(p)),
                "nodes": In(table_read(STAGES, layouts.table_entry(p))),
                "columns": In(table_read(range(p.words), data.ArrayLayout(p.pes, p.check_bits))),
                "ascending": In(table_read(STAGES, STAGES)),
                "payload": In(table_read(STAGES, STAGES)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, sizes = self.parameters, self.setup.sizes
        valid = delay_line(m, self.setup.positions.valid, "valid", 4, reset=True)
        entries = delay_line(m, self.setup.positions.payload, "entry", 4)
        m.d.comb += self.setup.done.eq(valid[4] & entries[4].last)

        # Positions come from the top down, so `index` counts the information bits from K - 1 down.
        index = Signal(STAGES)
        highest = delayed(m, (sizes.information_bits - 1)[:STAGES], "highest")
        with m.If(self.setup.start):
            m.d.sync += index.eq(sizes.information_bits - 1)
        with m.Elif(valid[0] & entries[0].information):
            m.d.sync += index.eq(index - 1)
        interleaved = self._input_interleaver(m, index)
        power = delayed(m, Mux(sizes.uplink, highest - delayed(m, index, "index_1"), interleaved)[:STAGES], "power")
        base = Mux(sizes.uplink, Mux(sizes.has_parity, POWERS["crc6"][0], POWERS["crc11"][0]), POWERS["crc24c"][0])
        powers = [int(x) for name, (_, count) in POWERS.items() for x in Crc.parse(name).columns(count)[::-1]]
        fetched = rom(m, "powers", p.check_bits, powers, named(m, base | power, "power_address"))
        column = delayed(m, Mux(entries[3].information, fetched, 0), "column")
        before_interleaving = delayed(m, (highest - power)[:STAGES], "before_interleaving")

        for name, write in {
            "nodes": (valid[0], entries[0].position, entries[0].node.as_value()),
            "ascending": (valid[0] & entries[0].information, index, entries[0].position),
            "payload": (valid[3] & entries[3].information, before_interleaving, entries[3].position),
        }.items():
            reader = getattr(self, name)
            m.d.comb += reader.value.eq(self._table(m, f"{name}_ram", write, reader))
        lanes, lane_of, word_of = [], entries[4].position[: p.word_stage], entries[4].position[p.word_stage :]
        for lane in range(p.pes):
            lanes.append(
                self._table(m, f"columns_{lane}", (valid[4] & (lane_of == lane), word_of, column), self.columns)
            )
        m.d.comb += self.columns.value.eq(Cat(lane[bit] for bit in range(p.check_bits) for lane in lanes))
        return m

    def _table(self, m: Module, name: str, write: Any, reader: Any) -> Value:
        """A RAM with a part for each slot. `write` is an enable, an address and a value."""
        write_enable, write_address, value = write
        ram = m.submodules[name] = memory.Memory(shape=len(value), depth=CODE_SLOTS << len(reader.address), init=[])
        write_port, read_port = ram.write_port(), ram.read_port()
        m.d.comb += [write_port.en.eq(write_enable), write_port.addr.eq(Cat(write_address, self.setup.slot))]
        m.d.comb += [write_port.data.eq(value), read_port.addr.eq(Cat(reader.address, reader.slot))]
        m.d.comb += read_port.en.eq(reader.enable)
        return read_port.data

    def _input_interleaver(self, m: Module, index: Value) -> Value:
        """How far from the block's end information bit `index` was before clause 5.3.1.1 moved it, a cycle later."""
        step = Signal(range(INTERLEAVED_BITS + 1))
        kept = Signal(range(INTERLEAVED_BITS + 1))
        distance = rom(m, "input_interleaver", 8, (INTERLEAVED_BITS - 1 - INPUT_INTERLEAVER).tolist(), step)
        ram = m.submodules.pattern = memory.Memory(shape=8, depth=256, init=[])
        write_port, read_port = ram.write_port(), ram.read_port()
        keeps = self.setup.preparing & (step != 0) & (distance < self.setup.sizes.information_bits)
        m.d.comb += [write_port.en.eq(keeps), write_port.addr.eq(kept), write_port.data.eq(distance)]
        m.d.comb += read_port.addr.eq(index)
        with m.If(self.setup.start):
            m.d.sync += [step.eq(0), kept.eq(0), self.setup.preparing.eq(~self.setup.sizes.uplink)]
        with m.Elif(self.setup.preparing):
            m.d.sync += [step.eq(step + 1), kept.eq(kept + keeps), self.setup.preparing.eq(step != INTERLEAVED_BITS)]
        return read_port.data
