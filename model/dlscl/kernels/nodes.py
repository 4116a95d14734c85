"""The nodes of `dlscl.decoding.attempt` across lanes. `llrs` is [position, path] and `words` a row a position."""

from dlscl.kernels.compiling import inlined
from dlscl.kernels.memory import Memory, follow, inherited
from dlscl.kernels.vectors import (
    ALL,
    Rows,
    Vector,
    below,
    equal,
    is_float,
    largest,
    magnitude,
    minimum,
    negative,
    saturating_add,
    select,
    widen,
    width,
    zeros,
)


@inlined
def normalise(m: Memory, count: int) -> Vector:
    """Takes the smallest metric off all, and returns it."""
    metrics = m.metrics
    floor = metrics[0]
    for path in range(1, count):
        floor = minimum(floor, metrics[path])
    for path in range(count):
        metrics[path] = metrics[path] - floor
    return floor


@inlined
def _charge(m: Memory, path: int, penalty: Vector) -> Vector:
    return minimum(saturating_add(m.metrics[path], penalty), m.metric_limit)


@inlined
def _disagreement(llrs: Rows, size: int, count: int, ones: int, scratch: Rows) -> Vector:
    for index in range(size):
        llr = llrs[index * count]
        scratch[index] = select(negative(llr) ^ ones, magnitude(llr), zeros(llrs))
    while size > 1:
        size >>= 1
        for index in range(size):
            scratch[index] = saturating_add(scratch[index], scratch[index + size])
    return scratch[0]


@inlined
def charge_zeros(m: Memory, llrs: Rows, size: int, count: int) -> None:
    """A node with no choice."""
    for path in range(count):
        m.metrics[path] = _charge(m, path, _disagreement(llrs + path, size, count, 0, m.scratch))


@inlined
def open_repetition(m: Memory, llrs: Rows, words: Rows, size: int, count: int) -> None:
    """Sets each path's likelier bit in `words[0]`, its metric and its challenger."""
    if size == 1:
        for path in range(count):
            words[0, path] = negative(llrs[path])
            m.challengers[path] = _charge(m, path, magnitude(llrs[path]))
        return
    for path in range(count):
        as_zeros = _disagreement(llrs + path, size, count, 0, m.scratch)
        as_ones = _disagreement(llrs + path, size, count, ALL, m.scratch)
        ones = below(as_ones, as_zeros)
        if not is_float(as_ones):  # both sums may have saturated
            total = widen(llrs[path])
            for index in range(1, size):
                total = total + widen(llrs[index * count + path])
            ones = negative(total)
        words[0, path] = ones
        m.challengers[path] = _charge(m, path, select(ones, as_zeros, as_ones))
        m.metrics[path] = _charge(m, path, select(ones, as_ones, as_zeros))


@inlined
def open_flips(m: Memory, llrs: Rows, words: Rows, size: int, count: int, needed: int, is_spc: bool) -> None:
    """Takes the hard decisions of a rate-1 or SPC node, and finds each path's `needed` weakest bits."""
    scratch = m.scratch
    for rank in range(needed):
        m.flipped[rank] = zeros(words)
    for path in range(count):
        m.origins[path] = m.unit[path]
        odd, least = 0, largest(llrs[0])
        for index in range(size):
            llr = llrs[index * count + path]
            words[index, path] = ones = negative(llr)
            odd ^= ones
            scratch[index] = value = magnitude(llr)
            least = minimum(least, value)
        if is_spc:
            m.flipped[0, path] = odd
            m.metrics[path] = _charge(m, path, select(odd, least, zeros(llrs)))
        for rank in range(needed):
            m.weakest[rank * width(words) + path] = least
            seeking, rest = ALL, largest(least)
            for index in range(size):
                found = equal(scratch[index], least) & seeking
                seeking ^= found
                m.places[rank * size + index, path] = found
                scratch[index] = value = select(found, largest(least), scratch[index])
                rest = minimum(rest, value)
            least = rest


@inlined
def challenge_flip(m: Memory, rank: int, sources: int, count: int, is_spc: bool) -> None:
    """Sets the challengers that flip each path's weakest bit of this `rank`."""
    for path in range(count):
        penalty = inherited(m.weakest + rank * width(m.origins), m.origins, sources, path)
        if is_spc:
            spare = inherited(m.weakest, m.origins, sources, path)
            penalty = select(m.flipped[0, path], penalty - spare, penalty + spare)
        m.challengers[path] = _charge(m, path, penalty)


@inlined
def close_flips(m: Memory, words: Rows, size: int, needed: int, sources: int, moved: bool) -> None:
    """Applies the flips that each surviving path has chosen."""
    if moved:
        follow(words, size, m.origins, sources)
        follow(m.places, needed * size, m.origins, sources)
    for rank in range(needed):
        for index in range(size):
            words[index] = words[index] ^ m.places[rank * size + index] & m.flipped[rank]
