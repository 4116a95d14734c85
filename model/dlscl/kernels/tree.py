"""The walk over a code's tree: `dlscl.decoding.attempt.Attempt` and `replay`, on batches of 64 frames."""

import numpy as np

from dlscl.codes.polar import PARITY_PERIOD
from dlscl.decoding.nodes import Kind
from dlscl.kernels.compiling import inlined, kernel
from dlscl.kernels.memory import Memory, carve, follow, inherited, transform
from dlscl.kernels.nodes import challenge_flip, charge_fixed, close_flips, normalise, open_flips, open_repetition
from dlscl.kernels.sorter import fork
from dlscl.kernels.vectors import (
    Rows,
    Vector,
    any_path,
    below,
    f,
    flat,
    g,
    lane_rows,
    minimum,
    rows_like,
    select,
    zeros,
)

KNOWN, RATE0, REPETITION, RATE1, SPC, PARITY = (
    int(Kind[name]) for name in ("KNOWN", "RATE0", "REPETITION", "RATE1", "SPC", "PARITY")
)


@inlined
def _right_child(m: Memory, parent: Rows, child: Rows, left: Rows, half: int, sources: int, count: int) -> None:
    """g, after paths have moved: each reads the LLRs of the path that it stems from."""
    for index in range(half):
        upper, lower = parent + index * sources, parent + (half + index) * sources
        for path in range(count):
            a, b = inherited(upper, m.origins, sources, path), inherited(lower, m.origins, sources, path)
            child[index * count + path] = g(a, b, left[index, path], m.llr_limit)


@inlined
def _choose(m: Memory, length: int, count: int, checks: np.ndarray, check_ends: np.ndarray, target: int) -> int:
    """Turns the partial sums into u and leaves each lane's chosen path in `m.step[0]`. Returns the lanes that pass."""
    bits, positions = m.sums, flat(checks)
    transform(bits, length)
    failing, start = zeros(bits), 0
    for check in range(len(check_ends)):
        parity = zeros(bits) ^ -(target >> check & 1)
        for entry in range(start, check_ends[check]):
            parity = parity ^ bits[positions[entry]]
        failing, start = failing | parity, check_ends[check]
    m.step[0] = failing
    chosen, metric, passed = m.unit[0], m.metrics[0], ~m.step[0, 0]
    for path in range(1, count):
        passes = ~m.step[0, path]
        better = passes & ~passed | ~(passes ^ passed) & below(m.metrics[path], metric)
        chosen = chosen & ~better | m.unit[path] & better
        metric = select(better, m.metrics[path], metric)
        passed |= passes
    m.step[0] = chosen
    return passed


@inlined
def _outranked(m: Memory, count: int, paths: int) -> int:
    """The lanes in which the chosen path is not among the best `paths`, of which there are at most 8."""
    metric = m.metrics[0]
    for path in range(1, count):
        metric = select(m.step[0, path], m.metrics[path], metric)
    # Each lane counts the paths ahead in three bits, which start so that they overflow at `paths`.
    ones, twos, fours, outranked = -(-paths & 1), -(-paths >> 1 & 1), -(-paths >> 2 & 1), 0
    later = 0  # the lanes whose chosen path has a higher slot, and so loses a tie
    for path in range(count - 1, -1, -1):
        ahead = below(m.metrics[path], metric) | later & ~below(metric, m.metrics[path])
        outranked |= ahead & ones & twos & fours
        ones, twos, fours = ones ^ ahead, twos ^ ahead & ones, fours ^ ahead & ones & twos
        later |= m.step[0, path]
    return outranked


@inlined
def _lowest(m: Memory, count: int) -> Vector:
    """For each path, the lanes in which it has the best metric."""
    chosen, metric = m.unit[0], m.metrics[0]
    for path in range(1, count):
        better = below(m.metrics[path], metric)
        chosen = chosen & ~better | m.unit[path] & better
        metric = select(better, m.metrics[path], metric)
    return chosen


@kernel
def attempt(
    channel: np.ndarray,  # [batches, N, 64]
    nodes: np.ndarray,  # [nodes] kind, level, forks
    list_size: int,
    slots: tuple[int, ...],  # its length is the room for paths that this variant is compiled with
    feeds_parity: np.ndarray,  # [N] whether a bit enters the parity register; empty if the code has none
    checks: np.ndarray,  # the positions that each CRC bit sums, end to end
    check_ends: np.ndarray,
    check_target: int,
    checked_paths: int,  # only so many of the best paths can pass
    inverted: np.ndarray,  # [batches, forks] masks, or empty
    gaps: np.ndarray,  # out [batches, forks, 64], or empty
    bits: np.ndarray,  # [batches, N] masks: in, the forced bits; out, u
    passed: np.ndarray,  # out [batches] masks
    best: np.ndarray,  # out [batches, N] masks: u of the path with the best metric; or empty
    lists: np.ndarray,  # out [batches, N, room] masks: u of every path; or empty
    metrics: np.ndarray,  # out [batches, room, 64]: their path metrics, if there are `lists`
    leads: np.ndarray,  # out [batches, 1, 64]: how far a lone path is sure to lie ahead of any list's others; or empty
    lane_store: np.ndarray,
    mask_store: np.ndarray,
    level_store: np.ndarray,  # [2 × MAX_LEVELS]
) -> None:
    m = carve(lane_store, mask_store, slots)
    length, room, plan = channel.shape[1], len(slots), flat(nodes)
    levels = flat(level_store)  # for each level: the paths that its LLRs were computed for; whether its left half moved
    depth = 0
    while 1 << depth < length:
        depth += 1
    for batch in range(len(channel)):
        root = lane_rows(channel) + batch * length
        m.metrics[0] = zeros(root)
        has_lead, lead = room == 1 and len(leads) > 0, m.metric_limit
        for index in range(PARITY_PERIOD):
            m.registers[index] = zeros(m.sums)
        count, position, forks_done, moved = 1, 0, 0, False
        level = depth
        levels[2 * depth] = 1
        for node in range(len(nodes)):
            kind, node_level, forks = plan[3 * node], plan[3 * node + 1], plan[3 * node + 2]
            if room == 1:
                count, moved = 1, False  # known when compiling, which removes every loop over paths

            # Down: one g to the right of the subtree that was just finished, then f to the node.
            llrs = root
            if position:
                half = 1 << level
                parent = root if level + 1 == depth else m.llrs + 2 * half * list_size
                llrs, left, sources = m.llrs + half * list_size, m.sums + (position - half), levels[2 * level + 2]
                if not moved:
                    for index in range(half):
                        for path in range(count):
                            at = index * count + path
                            llrs[at] = g(parent[at], parent[at + half * count], left[index, path], m.llr_limit)
                elif sources == room == 8:  # a constant bound, so that the loops unroll
                    _right_child(m, parent, llrs, left, half, room, count)
                else:
                    _right_child(m, parent, llrs, left, half, sources, count)
                levels[2 * level] = count
            while level > node_level:
                level -= 1
                parent, llrs, span = llrs, m.llrs + (list_size << level), count << level
                for at in range(span):
                    llrs[at] = f(parent[at], parent[at + span])
                levels[2 * level] = count

            size, words, sources, moved = 1 << level, m.sums + position, count, False
            if kind == KNOWN:
                for index in range(size):
                    words[index] = zeros(words) | bits[batch, position + index]
                    if len(feeds_parity) and feeds_parity[position + index]:
                        tap = (position + index) % PARITY_PERIOD
                        m.registers[tap] = m.registers[tap] ^ words[index]
                transform(words, size)
            elif kind == RATE0 or kind == PARITY:  # noqa: SIM109
                for index in range(size):
                    words[index] = zeros(words) if kind == RATE0 else m.registers[position % PARITY_PERIOD]
                if room > 1 or has_lead:  # else the metric is normalised away before anything reads it
                    normalise(m, count)
                    charge_fixed(m, llrs, words, size, count)
                if has_lead:
                    lead = lead - minimum(lead, m.metrics[0])
            else:
                normalise(m, count)
                repeats, is_spc = kind == REPETITION, kind == SPC
                if repeats:
                    open_repetition(m, llrs, words, size, count)
                else:
                    open_flips(m, llrs, words, size, count, forks + is_spc, is_spc)
                if has_lead:
                    lead = lead - minimum(lead, m.metrics[0])
                for step in range(forks):
                    rank = step + is_spc
                    if not repeats:
                        challenge_flip(m, rank, sources, count, is_spc)
                    invert = inverted[batch, forks_done] if len(inverted) else 0
                    stirred, taken, gap = fork(m, count, list_size, invert, m.origins if repeats else m.step)
                    if has_lead:
                        lead = minimum(lead, gap)
                    if len(gaps):
                        lane_rows(gaps)[batch * gaps.shape[1] + forks_done] = gap
                    if repeats:
                        if stirred:
                            follow(words, 1, m.origins, count)
                        word = words[0] ^ taken
                        for index in range(size):
                            words[index] = word
                        if len(feeds_parity):
                            if stirred:
                                follow(m.registers, PARITY_PERIOD, m.origins, count)
                            tap = (position + size - 1) % PARITY_PERIOD
                            m.registers[tap] = m.registers[tap] ^ word
                    else:
                        if stirred:
                            follow(m.origins, sources, m.step, count)
                            follow(m.flipped, rank, m.step, count)
                        m.flipped[rank] = taken
                        if is_spc:
                            m.flipped[0] = m.flipped[0] ^ taken
                    moved |= stirred
                    forks_done += 1
                    count = 1 if room == 1 else min(2 * count, list_size)
                if not repeats:
                    close_flips(m, words, size, forks + is_spc, sources, moved)

            # Up: join each finished right subtree to its left one.
            while position >> level & 1:
                half = 1 << level
                position -= half
                left, earlier = m.sums + position, m.left_origins + level * room
                if moved:
                    follow(left, half, m.origins, sources)
                for index in range(half):
                    left[index] = left[index] ^ left[half + index]
                if room > 1 and levels[2 * level + 1]:
                    if moved:
                        follow(earlier, levels[2 * level + 2], m.origins, sources)
                    sources, moved = levels[2 * level + 2], True
                    for path in range(sources):
                        m.origins[path] = earlier[path]
                level += 1
            position += 1 << level
            levels[2 * level + 1] = moved
            if moved:
                for path in range(sources):
                    m.left_origins[level * room + path] = m.origins[path]

        passed[batch] = _choose(m, length, count, checks, check_ends, check_target)
        if checked_paths < count:
            passed[batch] &= ~_outranked(m, count, checked_paths)
        chosen = m.step[0]
        for index in range(length):
            bits[batch, index] = any_path(m.sums[index] & chosen)
        if has_lead:
            lane_rows(leads)[batch] = lead
        if len(best):
            chosen = _lowest(m, count)
            for index in range(length):
                best[batch, index] = any_path(m.sums[index] & chosen)
        if len(lists):
            for index in range(length):
                rows_like(lists, slots)[batch * length + index] = m.sums[index]
            for path in range(count):
                lane_rows(metrics)[batch * room + path] = m.metrics[path]


@kernel
def replay(llrs: np.ndarray, bits: np.ndarray, limit: np.ndarray) -> None:
    """Turns channel LLRs `[batches, N, 64]` into the leaf LLRs of the paths `bits` `[batches, N]`, overwriting both."""
    length = llrs.shape[1]
    for batch in range(len(llrs)):
        rows, sums = lane_rows(llrs) + batch * length, rows_like(bits, (0,)) + batch * length
        transform(sums, length)
        half = length >> 1
        while half:
            for pair in range(length >> 1):
                index = pair + (pair & -half)
                sums[index] = sums[index] ^ sums[index + half]
                a, b = rows[index], rows[index + half]
                rows[index], rows[index + half] = f(a, b), g(a, b, sums[index, 0], lane_rows(limit)[0])
            half >>= 1
