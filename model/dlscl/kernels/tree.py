"""The walk over a code's tree: `dlscl.decoding.attempt.Attempt` and `replay`, on batches of 64 frames."""

from typing import NamedTuple

import numpy as np

from dlscl.decoding.nodes import Kind
from dlscl.kernels.compiling import inlined, kernel
from dlscl.kernels.memory import Memory, Store, carve, follow, inherited, transform
from dlscl.kernels.nodes import challenge_flip, charge_zeros, close_flips, normalise, open_flips, open_repetition
from dlscl.kernels.precoding import Cells, advance, remove_known, restore_known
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
    width,
    zeros,
)

KNOWN, REPETITION, RATE1, SPC = (int(Kind[name]) for name in ("KNOWN", "REPETITION", "RATE1", "SPC"))


class Checks(NamedTuple):
    """The CRC."""

    positions: np.ndarray  # those that each CRC bit sums, end to end
    ends: np.ndarray
    target: int


class Job(NamedTuple):
    """What to decode. An empty array among the last two leaves that feature out."""

    channel: np.ndarray  # [batches, N, 64]
    nodes: np.ndarray  # [nodes] kind, level, forks
    list_size: int
    checked_paths: int  # only so many of the best paths can pass the CRC
    forced: np.ndarray  # [batches, N] masks: u of the known nodes
    inverted: np.ndarray  # [batches, forks] masks


class Outputs(NamedTuple):
    """What an attempt writes. After the first two, an empty array is not wanted."""

    bits: np.ndarray  # [batches, N] masks: u of the best path that passes the CRC, or else of the best path
    passed: np.ndarray  # [batches] masks
    best: np.ndarray  # [batches, N] masks: u of the path with the best metric
    gaps: np.ndarray  # [batches, forks, 64]
    lists: np.ndarray  # [batches, N, room] masks: u of every path
    metrics: np.ndarray  # [batches, room, 64]: their path metrics, if there are `lists`
    leads: np.ndarray  # [batches, 1, 64]: how far a lone path is sure to lie ahead of any list's others
    dropped: np.ndarray  # [batches, forks, 64]: the path metric of the best dropped candidate, if there are `floors`
    floors: np.ndarray  # [batches, nodes + 1, 64]: what each node takes off all path metrics; then the metric of `bits`


class Walk(NamedTuple):
    """Where one batch's walk stands, between two nodes."""

    batch: int
    position: int  # of the next node
    level: int  # of the subtree that was just finished, or at the start of the whole tree
    paths: int  # in the list
    moved: bool  # whether paths changed places in that subtree. If so, `Memory.origins` says how
    forks: int  # so far


@inlined
def _right_child(m: Memory, parent: Rows, child: Rows, left: Rows, half: int, sources: int, count: int) -> None:
    """g, after paths have moved: each reads the LLRs of the path that it stems from."""
    for index in range(half):
        upper, lower = parent + index * sources, parent + (half + index) * sources
        for path in range(count):
            a, b = inherited(upper, m.origins, sources, path), inherited(lower, m.origins, sources, path)
            child[index * count + path] = g(a, b, left[index, path], m.llr_limit)


@inlined
def _right_child_of_full_list(m: Memory, parent: Rows, child: Rows, left: Rows, half: int, count: int) -> None:
    """The same, where a list spends most of its time. LLVM unrolls the inner loop only if it sees its bound here."""
    room = width(m.origins)
    for index in range(half):
        upper, lower = parent + index * room, parent + (half + index) * room
        for path in range(count):
            a, b = upper[0], lower[0]
            for source in range(1, room):
                stems = m.origins[source, path]
                a, b = select(stems, upper[source], a), select(stems, lower[source], b)
            child[index * count + path] = g(a, b, left[index, path], m.llr_limit)


@inlined
def _choose(m: Memory, length: int, count: int, checks: Checks) -> tuple[int, Vector]:
    """Turns the partial sums into u and leaves each lane's chosen path in `m.step[0]`.

    Returns the lanes that pass, and the chosen path's metric.
    """
    bits, positions = m.sums, flat(checks.positions)
    transform(bits, length)
    failing, start = zeros(bits), 0
    for check in range(len(checks.ends)):
        parity = zeros(bits) ^ -(checks.target >> check & 1)
        for entry in range(start, checks.ends[check]):
            parity = parity ^ bits[positions[entry]]
        failing, start = failing | parity, checks.ends[check]
    m.step[0] = failing
    chosen, metric, passed = m.unit[0], m.metrics[0], ~m.step[0, 0]
    for path in range(1, count):
        passes = ~m.step[0, path]
        better = passes & ~passed | ~(passes ^ passed) & below(m.metrics[path], metric)
        chosen = chosen & ~better | m.unit[path] & better
        metric = select(better, m.metrics[path], metric)
        passed |= passes
    m.step[0] = chosen
    return passed, metric


@inlined
def _outranked(m: Memory, count: int, metric: Vector, paths: int) -> int:
    """The lanes in which the chosen path, of this `metric`, is not among the best `paths`: at most 8."""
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


@inlined
def _descend(m: Memory, job: Job, walk: Walk, node_level: int) -> Rows:
    """One g to the right of the subtree that was just finished, then f down to the node. Returns its LLRs."""
    length, level, count, room = job.channel.shape[1], walk.level, walk.paths, width(m.sums)
    llrs = root = lane_rows(job.channel) + walk.batch * length
    if walk.position:
        half = 1 << level
        parent = root if 2 * half == length else m.llrs + 2 * half * job.list_size
        llrs, left, sources = m.llrs + half * job.list_size, m.sums + (walk.position - half), m.levels[2 * level + 2]
        if not walk.moved:
            for index in range(half):
                for path in range(count):
                    at = index * count + path
                    llrs[at] = g(parent[at], parent[at + half * count], left[index, path], m.llr_limit)
        elif sources == room == 8:
            _right_child_of_full_list(m, parent, llrs, left, half, count)
        else:
            _right_child(m, parent, llrs, left, half, sources, count)
    m.levels[2 * level] = count
    while level > node_level:
        level -= 1
        parent, llrs, span = llrs, m.llrs + (job.list_size << level), count << level
        for at in range(span):
            llrs[at] = f(parent[at], parent[at + span])
        m.levels[2 * level] = count
    return llrs


@inlined
def _has_lead(m: Memory, out: Outputs) -> bool:
    return width(m.sums) == 1 and len(out.leads) > 0


@inlined
def _shrink_lead(m: Memory, out: Outputs, walk: Walk) -> None:
    """A lone path's lead shrinks by what the path has just paid."""
    if _has_lead(m, out):
        leads = lane_rows(out.leads)
        leads[walk.batch] = leads[walk.batch] - minimum(leads[walk.batch], m.metrics[0])


@inlined
def _fork(m: Memory, job: Job, out: Outputs, batch: int, number: int, count: int, origins: Rows) -> tuple[bool, Vector]:
    """The attempt's fork of this `number`. Returns whether paths moved, and the slots that challengers took."""
    inverted = job.inverted[batch, number] if len(job.inverted) else 0
    moved, taken, dropped, leader = fork(m, count, job.list_size, inverted, origins)
    gap = dropped - leader
    if len(out.floors):
        lane_rows(out.dropped)[batch * out.dropped.shape[1] + number] = dropped
    if _has_lead(m, out):
        lane_rows(out.leads)[batch] = minimum(lane_rows(out.leads)[batch], gap)
    if len(out.gaps):
        lane_rows(out.gaps)[batch * out.gaps.shape[1] + number] = gap
    return moved, taken


@inlined
def _decide(
    m: Memory, job: Job, out: Outputs, walk: Walk, llrs: Rows, kind: int, size: int, forks: int
) -> tuple[int, bool]:
    """Leaves each path's word for a node with information in `m.sums`. Returns the paths, and whether they moved."""
    words, sources, count, moved = m.sums + walk.position, walk.paths, walk.paths, False
    repeats, is_spc = kind == REPETITION, kind == SPC
    if repeats:
        open_repetition(m, llrs, words, size, count)
    else:
        open_flips(m, llrs, words, size, count, forks + is_spc, is_spc)
    _shrink_lead(m, out, walk)
    for step in range(forks):
        rank = step + is_spc
        if not repeats:
            challenge_flip(m, rank, sources, count, is_spc)
        stirred, taken = _fork(m, job, out, walk.batch, walk.forks + step, count, m.origins if repeats else m.step)
        if repeats:
            if stirred:
                follow(words, 1, m.origins, count)
            word = words[0] ^ taken
            for index in range(size):
                words[index] = word
        else:
            if stirred:
                follow(m.origins, sources, m.step, count)
                follow(m.flipped, rank, m.step, count)
            m.flipped[rank] = taken
            if is_spc:
                m.flipped[0] = m.flipped[0] ^ taken
        moved |= stirred
        count = 1 if width(words) == 1 else min(2 * count, job.list_size)
    if not repeats:
        close_flips(m, words, size, forks + is_spc, sources, moved)
    return count, moved


@inlined
def _ascend(m: Memory, position: int, level: int, sources: int, moved: bool) -> tuple[int, bool]:
    """Joins each finished right subtree to its left one. Returns the level reached, and whether paths moved below."""
    room = width(m.sums)
    while position >> level & 1:
        half = 1 << level
        position -= half
        left, earlier = m.sums + position, m.left_origins + level * room
        if moved:
            follow(left, half, m.origins, sources)
        for index in range(half):
            left[index] = left[index] ^ left[half + index]
        if room > 1 and m.levels[2 * level + 1]:
            if moved:
                follow(earlier, m.levels[2 * level + 2], m.origins, sources)
            sources, moved = m.levels[2 * level + 2], True
            for path in range(sources):
                m.origins[path] = earlier[path]
        level += 1
    m.levels[2 * level + 1] = moved
    if moved:
        for path in range(sources):
            m.left_origins[level * room + path] = m.origins[path]
    return level, moved


@inlined
def _step(m: Memory, job: Job, cells: Cells, out: Outputs, walk: Walk, node: int) -> Walk:
    """Decodes one node: down to it, its decision, and up again."""
    plan = flat(job.nodes)
    kind, level, forks = plan[3 * node], plan[3 * node + 1], plan[3 * node + 2]
    llrs, size, words = _descend(m, job, walk, level), 1 << level, m.sums + walk.position
    count, moved = walk.paths, False
    if kind == KNOWN:
        for index in range(size):
            words[index] = zeros(words) | job.forced[walk.batch, walk.position + index]
        transform(words, size)
    else:
        frozen = 0 if kind == RATE1 else 1 if kind == SPC else size - 1 if kind == REPETITION else size
        if cells.rows:
            remove_known(m, cells, llrs, walk.position, size, frozen, count)
        floor = normalise(m, count)
        if len(out.floors):
            lane_rows(out.floors)[walk.batch * out.floors.shape[1] + node] = floor
        if frozen < size:
            count, moved = _decide(m, job, out, walk, llrs, kind, size, forks)
        else:
            for index in range(size):
                words[index] = zeros(words)
            # A lone path's metric is otherwise normalised away before anything reads it.
            if width(words) > 1 or _has_lead(m, out) or len(out.floors):
                charge_zeros(m, llrs, size, count)
                _shrink_lead(m, out, walk)
        if cells.rows:
            restore_known(m, cells, words, size, walk.paths, moved)
    if cells.rows:
        advance(m, cells, words, walk.position, size)
    level, moved = _ascend(m, walk.position, level, walk.paths, moved)
    return Walk(walk.batch, walk.position + size, level, count, moved, walk.forks + forks)


@inlined
def _conclude(m: Memory, job: Job, checks: Checks, out: Outputs, walk: Walk, slots: tuple[int, ...]) -> None:
    """Writes the results of a finished walk."""
    batch, length, count = walk.batch, walk.position, walk.paths
    out.passed[batch], metric = _choose(m, length, count, checks)
    if len(out.floors):
        lane_rows(out.floors)[(batch + 1) * out.floors.shape[1] - 1] = metric
    if job.checked_paths < count:
        out.passed[batch] &= ~_outranked(m, count, metric, job.checked_paths)
    chosen = m.step[0]
    for index in range(length):
        out.bits[batch, index] = any_path(m.sums[index] & chosen)
    if len(out.best):
        chosen = _lowest(m, count)
        for index in range(length):
            out.best[batch, index] = any_path(m.sums[index] & chosen)
    if len(out.lists):
        for index in range(length):
            rows_like(out.lists, slots)[batch * length + index] = m.sums[index]
        for path in range(count):
            lane_rows(out.metrics)[batch * len(slots) + path] = m.metrics[path]


@kernel
def attempt(
    job: Job, checks: Checks, cells: Cells, out: Outputs, store: Store, slots: tuple[int, ...], _like: np.ndarray
) -> None:
    """A variant is compiled for each length of `slots`, which is its room for paths, and each type of lane `_like`."""
    length = job.channel.shape[1]
    m, depth = carve(store, slots, length), 0
    while 1 << depth < length:
        depth += 1
    for batch in range(len(job.channel)):
        m.metrics[0] = zeros(m.metrics)
        for row in range(cells.rows):
            m.cells[row] = zeros(m.cells)
        if _has_lead(m, out):
            lane_rows(out.leads)[batch] = m.metric_limit
        walk = Walk(batch, 0, depth, 1, False, 0)
        for node in range(len(job.nodes)):
            if len(slots) == 1:  # known when compiling, which removes every loop over paths
                walk = Walk(batch, walk.position, walk.level, 1, False, walk.forks)
            walk = _step(m, job, cells, out, walk, node)
        _conclude(m, job, checks, out, walk, slots)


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
