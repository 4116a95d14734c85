"""Moving bits between a dense string and the lanes that a mask names."""

from amaranth import Cat, Const, Module, Signal, Value

from dlscl_rtl.logic.gates import fold, pick
from dlscl_rtl.logic.storage import delayed


def ones(bits: Value) -> Value:
    """The number of bits that are set."""
    return fold(lambda a, b: a + b, [*bits] or [Const(0)])


def deposit(m: Module, mask: Value, bits: Value) -> Value:
    """The highest lane of `mask` takes the highest of `bits`, the next lower lane the bit below, and so on.

    `bits` come a cycle after `mask`, and the result a cycle after them. Its other lanes are zero.
    """
    placed, late = Signal(len(mask), name="deposited", reset_less=True), delayed(m, mask, "depositing")
    for lane in range(len(mask)):
        above = delayed(m, ones(mask[lane + 1 :]), f"above_{lane}")
        m.d.sync += placed[lane].eq(late[lane] & pick(m, above, list(bits)[::-1], f"bit_{lane}"))
    return placed


def extract(m: Module, mask: Value, bits: Value) -> Value:
    """The `bits` in the lanes of `mask`, moved together at the low end with zeros above them, a cycle later."""
    chosen = delayed(m, bits & mask, "chosen")
    places = [delayed(m, ones(mask[:lane]), f"place_{lane}") for lane in range(len(mask))]
    return Cat(
        Cat(chosen[lane] & (places[lane] == at) for lane in range(at, len(mask))).any() for at in range(len(mask))
    )
