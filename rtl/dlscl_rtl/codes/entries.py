"""What a decoder and an encoder both keep for the entries that a `CodeLoader` fills."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.utils import exact_log2

from dlscl_rtl.codes.code_loader import CodeLoader
from dlscl_rtl.codes.node_store import TableWrite, code_table
from dlscl_rtl.logic.gates import named, one_hot, pick
from dlscl_rtl.logic.storage import delayed


def is_loaded(m: Module, loader: CodeLoader, entry: Value) -> Value:
    """Whether the `entry` of a control word exists and holds a code."""
    bits = len(loader.entry)
    return pick(m, entry[:bits], list(loader.loaded), "is_loaded") & (entry[bits:] == 0)


def position_table(m: Module, name: str, loader: CodeLoader, value: Value, reader: wiring.PureInterface) -> None:
    """Keeps the `value` that stands beside each of the loader's positions, in the rows that `reader` reads."""
    positions, row = loader.positions, Signal(len(Value.cast(reader.value)), name=f"{name}_row", reset_less=True)
    with m.If(positions.valid):
        m.d.sync += row.eq(Cat(value, row))  # a row's last write is the whole row
    number = delayed(m, positions.payload.position[exact_log2(len(row) // len(value)) :], f"{name}_number")
    write = TableWrite(delayed(m, positions.valid, f"{name}_writing", reset=True), loader.entry, number, row)
    m.d.comb += reader.value.eq(code_table(m, f"{name}_ram", 1 << len(number), write, reader))


def count_users(
    m: Module, loader: CodeLoader, claim: wiring.PureInterface, released: Value, releases: Value, *, most: int
) -> None:
    """An entry is in use from a frame's `claim`, if it was loaded then, until that frame `releases` it."""
    joining = named(m, one_hot(claim.payload, loader.entries, enable=claim.valid) & loader.loaded, "joining")
    leaving = delayed(m, one_hot(released, loader.entries, enable=releases), "leaving", reset=True)
    in_use: list[Value] = []
    for entry, (joins, leaves) in enumerate(zip(joining, leaving, strict=True)):
        users = Signal(range(most + 2), name=f"users_{entry}")
        m.d.sync += users.eq(users + joins - leaves)
        in_use.append(users.any() | joins)
    m.d.comb += loader.in_use.eq(Cat(in_use))
