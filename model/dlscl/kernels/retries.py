"""The retries of `dlscl.reference`, for many failed blocks at once."""

from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from dlscl.decoding.inversion_costs import COST_FRACTION_BITS, InversionCosts
from dlscl.decoding.results import NO_FLIP
from dlscl.kernels.blocks import BlockDecoder, Metrics
from dlscl.kernels.guard import Judge
from dlscl.kernels.retry_queue import RetryQueue, Taken
from dlscl.reference import flip_positions, wrong_bits

WORKING_VALUES = 2**22  # failed blocks are taken in groups, so that no array grows much past this
FLIP_ROUNDS = (0, 1, 3, 8, 24, 64, 255)


class Retried(NamedTuple):
    bits: np.ndarray  # [blocks, N] u of the retry that passed, or else of the first attempt
    passed: np.ndarray  # [blocks]
    tried: np.ndarray  # [blocks, retries] positions, then NO_FLIP


class SearchTurn(NamedTuple):
    """One attempt on each of the blocks that are still being searched."""

    attempts: Taken
    bits: np.ndarray
    metrics: Metrics
    is_nearer: np.ndarray  # than the word of every earlier attempt


class Turn(NamedTuple):
    """One attempt on each of the blocks that are still being retried."""

    blocks: np.ndarray
    parent: np.ndarray  # the turn that proposed this attempt
    fork: np.ndarray  # which of `BlockDecoder.forks` it inverts, beyond its parent's
    bits: np.ndarray
    passed: np.ndarray
    gaps: np.ndarray  # [blocks, forks]
    proposes: np.ndarray  # [blocks, forks] the inversions that it adds to the queue


def retry(decoder: BlockDecoder, llrs: np.ndarray, best: np.ndarray, truth: np.ndarray | None) -> Retried:
    """Retries blocks `[blocks, N]` whose first attempt failed with the paths `best`, as the design says."""
    design = decoder.design
    if design.decoder.strategy == "prune":
        return invert_prunings(decoder, llrs, best, design.inversion_costs)
    if design.decoder.strategy == "search":
        return search_nearest(decoder, llrs, best, design.inversion_costs)
    if design.flip_metric == "genie":
        wrong = wrong_bits(best, truth)
        return flip_bits(decoder, llrs, best, np.where(wrong.any(axis=1), wrong.argmax(axis=1), NO_FLIP)[:, None])
    positions = flip_positions(design, llrs, best, decoder.leaves(llrs, best))
    return flip_bits(decoder, llrs, best, positions[:, : design.retry_limit])


def _judge(decoder: BlockDecoder, llrs: np.ndarray, best: np.ndarray) -> Judge | None:
    guard = decoder.design.guard
    return Judge(guard, llrs.astype(decoder.dtype, copy=False), best) if guard else None


def flip_bits(decoder: BlockDecoder, llrs: np.ndarray, best: np.ndarray, positions: np.ndarray) -> Retried:
    """Flips each block's `positions` `[blocks, flips]` in turn, until one passes.

    Lanes must flip the same position, to share one cut of the tree. To fill them, a round runs several flips of each
    block at once; the earliest that passes counts, and the later ones are forgotten.
    """
    bits, flips = best.copy(), positions.shape[1]
    winner, judge = np.full(len(llrs), flips), _judge(decoder, llrs, best)
    for low, high in pairwise(FLIP_ROUNDS):
        blocks, turns = np.nonzero((positions[:, low:high] != NO_FLIP) & (winner == flips)[:, None])
        turns += low
        wanted = positions[blocks, turns]
        order = np.argsort(wanted, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(wanted[order])) + 1) if len(order) else ():
            rows = blocks[group]
            found, passed = decoder.flipped(llrs[rows], best[rows], int(wanted[group[0]]))
            if judge:
                passed = judge.accepts(rows, found, passed, turns[group] + 1)
            earlier = passed & (turns[group] < winner[rows])
            bits[rows[earlier]], winner[rows[earlier]] = found[earlier], turns[group][earlier]
    return Retried(bits, winner < flips, np.where(np.arange(flips) <= winner[:, None], positions, NO_FLIP))


def _groups(decoder: BlockDecoder, blocks: int) -> list[slice]:
    """The blocks whose queues are held at a time. A list that never drops a path has nothing to retry."""
    entries = decoder.design.retry_limit * len(decoder.forks)
    step = max(WORKING_VALUES // max(entries, 1), 1)
    return [slice(start, start + step) for start in range(0, blocks, step) if entries]


def invert_prunings(decoder: BlockDecoder, llrs: np.ndarray, best: np.ndarray, costs: InversionCosts) -> Retried:
    """Nested retries. All lanes share one cut of the tree, whatever they invert."""
    retries = decoder.design.retry_limit
    result = Retried(best.copy(), np.zeros(len(llrs), bool), np.full((len(llrs), retries), NO_FLIP))
    for group in _groups(decoder, len(llrs)):
        turns = nested_turns(decoder, llrs[group], best[group], costs, retries)
        for number, turn in enumerate(islice(turns, 1, None)):
            blocks = group.start + turn.blocks
            result.tried[blocks, number], result.passed[blocks] = decoder.forks[turn.fork], turn.passed
            result.bits[blocks[turn.passed]] = turn.bits[turn.passed]
    return result


def nested_turns(
    decoder: BlockDecoder, llrs: np.ndarray, best: np.ndarray, costs: InversionCosts, retries: int
) -> Iterator[Turn]:
    """The first attempt again, for its gaps, then each turn of retries."""
    table, numbers = decoder.design.decoder, decoder.design.numbers
    offsets, doubts = decoder.offsets(costs), np.append(costs.tables(numbers)[1], 0.0)
    queue, judge = RetryQueue(len(llrs), retries, len(offsets), table.waves), _judge(decoder, llrs, best)
    taken = Taken.first_attempts(len(llrs), len(offsets))
    for number in range(retries + 1):
        bits, passed, gaps = decoder.inverted(llrs[taken.blocks], taken.inverted)
        if judge:
            passed = judge.accepts(taken.blocks, bits, passed, number)
        proposes = taken.may_propose(table.depth) & ~passed[:, None]
        yield Turn(taken.blocks, taken.parent, taken.fork, bits, passed, gaps, proposes)
        if number == retries:
            return
        failed, real, proposes = taken.only(~passed), gaps[~passed].astype(np.float64), proposes[~passed]
        running = doubts[np.clip(real / numbers.scale, 0, len(doubts) - 1).astype(np.intp)] * proposes
        running[:, 0] += failed.cost
        totals = running.cumsum(axis=1) + real * 2**COST_FRACTION_BITS + offsets
        queue.propose(number, failed, np.where(proposes, totals, np.inf))
        taken = queue.take(failed.blocks)
        if not len(taken.blocks):
            return


def search_nearest(decoder: BlockDecoder, llrs: np.ndarray, best: np.ndarray, costs: InversionCosts) -> Retried:
    """Searches for each block's nearest word that passes the CRC. The guard judges only that one."""
    retries, numbers = decoder.design.retry_limit, np.zeros(len(llrs), np.intp)
    bits, found, tried = best.copy(), np.zeros(len(llrs), bool), np.full((len(llrs), retries), NO_FLIP)
    for group in _groups(decoder, len(llrs)):
        for number, turn in enumerate(search_turns(decoder, llrs[group], costs, retries)):
            blocks = group.start + turn.attempts.blocks
            nearer = blocks[turn.is_nearer]
            bits[nearer], found[nearer], numbers[nearer] = turn.bits[turn.is_nearer], True, number
            if number:
                tried[blocks, number - 1] = decoder.forks[turn.attempts.fork]
    if judge := _judge(decoder, llrs, best):
        found = judge.accepts(np.arange(len(llrs)), bits, found, numbers)
    return Retried(np.where(found[:, None], bits, best), found, tried)


def search_turns(decoder: BlockDecoder, llrs: np.ndarray, costs: InversionCosts, retries: int) -> Iterator[SearchTurn]:
    """The first attempt again, then each turn of a search."""
    table, offsets, nearest = decoder.design.decoder, decoder.offsets(costs), np.full(len(llrs), np.inf)
    queue = RetryQueue(len(llrs), retries, len(offsets), table.waves)
    taken = Taken.first_attempts(len(llrs), len(offsets))
    for number in range(retries + 1):
        bits, metrics = decoder.searched(llrs[taken.blocks], taken.inverted)
        yield SearchTurn(taken, bits, metrics, metrics.nearest < nearest[taken.blocks])
        if number == retries:
            return
        nearest[taken.blocks] = np.minimum(nearest[taken.blocks], metrics.nearest)
        queue.propose(number, taken, np.where(taken.may_propose(table.depth), metrics.dropped + offsets, np.inf))
        taken = queue.take(taken.blocks, nearest)
        if not len(taken.blocks):
            return
