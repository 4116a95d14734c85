"""The polar transform of one word."""

from amaranth import Module, Value

from dlscl_rtl.logic.gates import named


def butterflies(m: Module, bits: Value, name: str) -> list[Value]:
    """Entry t is `polar_transform` of each block of 2^t bits; the last is the whole word's."""
    levels = [bits]
    while (half := 1 << (len(levels) - 1)) < len(bits):
        first_halves = sum(1 << lane for lane in range(len(bits)) if not lane & half)
        mixed = levels[-1] ^ (levels[-1].shift_right(half) & first_halves)
        levels.append(named(m, mixed[: len(bits)], f"{name}_{2 * half}"))
    return levels
