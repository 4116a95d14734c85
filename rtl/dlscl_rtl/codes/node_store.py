"""The node tables and information masks of several codes, in RAM."""

from collections.abc import Callable
from typing import NamedTuple

from amaranth import Cat, Module, Signal, Value
from amaranth.hdl import ShapeLike, ValueLike
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.codes.classifier import classified
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters


def table_read(entries: int, address: ShapeLike, value: ShapeLike) -> wiring.Signature:
    """A row of a table of the code that begins at `entry`, from the cycle after `enable` on. Seen from the reader."""
    return wiring.Signature(
        {"enable": Out(1), "entry": Out(range(entries)), "address": Out(address), "value": In(value)}
    )


class TableWrite(NamedTuple):
    enable: ValueLike
    entry: Value
    address: Value
    value: Value


def code_table(
    m: Module, name: str, rows: int, write: TableWrite, reader: wiring.PureInterface, address: Value | None = None
) -> Value:
    """A RAM with `rows` for each code-table entry. Returns what `reader` reads, at its own `address` or this one.

    A large code may run on through further entries. They are aligned, so an OR does for the sum of two addresses.
    """
    shift = (rows - 1).bit_length()
    ram = m.submodules[name] = memory.Memory(shape=len(write.value), depth=rows << len(write.entry), init=[])
    write_port, read_port = ram.write_port(), ram.read_port()
    m.d.comb += [
        write_port.en.eq(write.enable),
        write_port.addr.eq(write.entry.shift_left(shift) | write.address),
        write_port.data.eq(write.value),
        read_port.en.eq(reader.enable),
        read_port.addr.eq(reader.entry.shift_left(shift) | (reader.address if address is None else address)),
    ]
    return read_port.data


class NodeStore(wiring.Component):
    """Keeps each code's node table and the mask of its information bits. An entry has room for `positions` positions.

    Ports:
        entry: Where the code that is being stored begins.
        i: Its positions, from N - 1 down. Each can be read two cycles later.
        nodes: Reads the node table, by position.
        masks: Each reads, for a word of u, which of its positions hold information.
    """

    def __init__(self, parameters: CoreParameters, *, entries: int, positions: int, mask_readers: int = 1) -> None:
        self.parameters, self.positions, p = parameters, positions, parameters
        super().__init__(
            {
                "entry": In(range(entries)),
                "i": In(pulses(classified(p))),
                "nodes": In(table_read(entries, p.stages, layouts.table_entry(p))),
                "masks": In(table_read(entries, range(p.words), p.pes)).array(mask_readers),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, given = self.parameters, self.i.payload
        nodes = TableWrite(self.i.valid, self.entry, given.position, given.node.as_value())
        m.d.comb += self.nodes.value.eq(code_table(m, "nodes_ram", self.positions, nodes, self.nodes))
        mask = Signal(p.pes, reset_less=True)
        with m.If(self.i.valid):
            m.d.sync += mask.eq(Cat(given.information, mask))
        # A word's last write is the whole word.
        word = delayed(m, given.position[p.word_stage :], "word")
        masks = TableWrite(delayed(m, self.i.valid, "valid", reset=True), self.entry, word, mask)
        for number, reader in enumerate(self.masks):
            m.d.comb += reader.value.eq(code_table(m, f"masks_ram_{number}", self.positions // p.pes, masks, reader))
        return m

    def serve(
        self, m: Module, nodes: wiring.PureInterface, masks: wiring.PureInterface, entry_of: Callable[[Value], Value]
    ) -> None:
        """Answers the core's lookups of `nodes` and `masks`. `entry_of` finds the code of a bank."""
        reader = self.masks[0]
        m.d.comb += [self.nodes.enable.eq(1), self.nodes.entry.eq(entry_of(nodes.bank))]
        m.d.comb += [self.nodes.address.eq(nodes.position), nodes.entry.eq(self.nodes.value)]
        m.d.comb += [reader.enable.eq(masks.enable), reader.entry.eq(entry_of(masks.bank))]
        m.d.comb += [reader.address.eq(masks.word), masks.mask.eq(reader.value)]
