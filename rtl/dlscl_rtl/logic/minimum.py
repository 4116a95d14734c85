"""Finding the smallest of several keys in one cycle."""

from collections.abc import Sequence

from amaranth import Cat, Module, Value

from dlscl_rtl.logic.gates import borrows, named, one_hot_select

RADIX = 4  # comparing all pairs of four is nearly as fast as comparing two


def find_smallest(m: Module, keys: Sequence[Value], name: str) -> tuple[Value, Value]:
    """The smallest key, and a mask with the bit of its first occurrence set.

    It is a tournament: the winners of up to four groups meet all at once.
    """
    if len(keys) == 1:
        return keys[0], Cat(1)
    span = max(1, len(keys) // RADIX)
    groups = [find_smallest(m, keys[i : i + span], f"{name}_{i // span}") for i in range(0, len(keys), span)]
    count = len(groups)
    # Bit j - i - 1 of entry i: the later group j is strictly smaller than group i.
    beaten_by = [
        named(m, Cat(borrows(groups[j][0], groups[i][0]) for j in range(i + 1, count)), f"{name}_beaten_{i}")
        for i in range(count)
    ]
    beats_all = (Cat(*(beaten_by[j][i - j - 1] for j in range(i)), ~beaten_by[i]).all() for i in range(count))
    wins = named(m, Cat(beats_all), f"{name}_wins")
    smallest = named(m, one_hot_select((wins[i], key) for i, (key, _) in enumerate(groups)), f"{name}_smallest")
    return smallest, Cat(mask & wins[i].replicate(len(mask)) for i, (_, mask) in enumerate(groups))
