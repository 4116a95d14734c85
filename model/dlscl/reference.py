"""The reference decoder: a first attempt, then retries until one passes the CRC and the guard.

A search goes on after that, while a retry is likely to find a nearer codeword.
"""

import heapq
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice, repeat
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dlscl.decoding.attempt import Attempt
from dlscl.decoding.flip_metrics import beta_metric, dscf_metric, replay, smallest
from dlscl.decoding.guard import BlockGuard
from dlscl.decoding.inversion_costs import COST_FRACTION_BITS
from dlscl.decoding.own_metric import own_metric
from dlscl.decoding.results import NO_FLIP, Decoded
from dlscl.errors import DlsclError

if TYPE_CHECKING:
    from dlscl.design.description import Design

Retries = Iterator[tuple[int, Attempt]]


class Block(NamedTuple):
    bits: np.ndarray  # u
    passed: bool
    tried: list[int]  # the position that each retry changed last
    margin: int
    gap: int


def decode_reference(design: "Design", llrs: np.ndarray, sent: np.ndarray | None = None) -> Decoded:
    """Decodes quantised input LLRs `[frames, E]`. Only the genie looks at the payloads `sent`."""
    scheme, code, numbers = design.scheme, design.polar, design.numbers
    blocks = scheme.recover(llrs.astype(numbers.dtype), numbers.channel_limit, numbers.input_shift)
    truth = None if sent is None else scheme.blocks(sent)
    erased = is_erased(llrs, scheme.segments)
    bits = np.zeros(blocks.shape, np.uint8)
    passed = np.zeros(blocks.shape[:2], bool)
    margins, gaps = np.zeros(passed.shape, np.int16), np.zeros(passed.shape, np.int16)
    flips = np.full((len(llrs), design.decoder.retries * scheme.segments), NO_FLIP, np.int32)
    attempts, hit_limit = np.ones(len(llrs), np.int32), np.zeros(len(llrs), bool)
    for index in np.ndindex(passed.shape):
        frame = index[0]
        limit = 0 if erased[frame] else design.retry_limit
        bits[index], passed[index], tried, margins[index], gaps[index] = decode_block(
            design, blocks[index], limit, None if truth is None else truth[index]
        )
        flips[frame, attempts[frame] - 1 :][: len(tried)] = tried
        attempts[frame] += len(tried)
        hit_limit[frame] |= design.searches and len(tried) == design.retry_limit
    payload = scheme.assemble(code.payload(bits))
    well_padded = ~bits[:, 0, scheme.padding].any(axis=1)
    good = passed.all(axis=1) & well_padded & ~erased
    decoded = Decoded(
        payload, good, attempts, erased, flips, margins.min(axis=1), gaps.max(axis=1), hit_limit=hit_limit
    )
    if scheme.has_rnti:
        decoded.rnti[:] = scheme.named_rnti(bits[:, 0])
    withhold_failures(design, decoded)
    return decoded


def withhold_failures(design: "Design", decoded: Decoded) -> None:
    """Clears what a frame that is not good must not show: its RNTI, and a word that an early stop may cut short.

    That is the word of a frame with no retries, which an erased one never has. It is cleared whether or not the RTL
    did stop early, so that no result depends on timing.
    """
    np.multiply(decoded.rnti, decoded.crc_ok, out=decoded.rnti)
    if design.stops_early:
        withheld = decoded.erased if design.retry_limit else ~decoded.crc_ok
        decoded.payload[withheld] = decoded.margin[withheld] = decoded.gap[withheld] = 0


def is_erased(llrs: np.ndarray, segments: int) -> np.ndarray:
    """Which frames have a block of nothing but zeros. It would decode to zeros, which pass most CRCs."""
    each = llrs.shape[1] // segments
    blocks = llrs[:, : segments * each].reshape(len(llrs), segments, each)
    silent = blocks[:, :, 0] == 0  # which settles nearly every block at a glance
    if silent.any():
        silent[silent] = ~blocks[silent].any(axis=1)
    return np.asarray(silent.any(axis=1))


def decode_block(
    design: "Design",
    llrs: np.ndarray,
    limit: int,
    truth: np.ndarray | None = None,
    *,
    attempt_type: type[Attempt] = Attempt,
) -> Block:
    """Decodes one block with at most `limit` retries. If no attempt passes, u is the first attempt's best path.

    A subclass as `attempt_type` can watch each attempt.
    """
    attempt = partial(attempt_type, llrs, design.polar, design.numbers, design.decoder.list_size, design.node_limits)
    first = attempt()
    best = first.best()
    guard = BlockGuard(design.guard, llrs, best) if design.guard else None
    tried: list[int] = []

    def accepted(candidate: Attempt, number: int) -> np.ndarray | None:
        """An attempt offers one word. If the guard refuses it, the attempt has failed."""
        bits, passed = candidate.choice(design.checked_paths(retry=number > 0))
        return bits if passed and (guard is None or guard.accepts(bits, number)) else None

    found = accepted(first, 0)
    if design.searches:
        nearest, number, tried = _search(design, attempt, first, limit)
        found = accepted(nearest, number)
    elif found is None and limit:
        for position, retry in islice(_retries(design, attempt, first, llrs, truth), limit):
            tried.append(position)
            if (found := accepted(retry, len(tried))) is not None:
                break
    bits = best if found is None else found
    margin, gap = guard.measure(bits) if guard else (0, 0)
    return Block(bits, found is not None, tried, int(margin), int(gap))


def _retries(
    design: "Design", attempt: Callable[..., Attempt], first: Attempt, llrs: np.ndarray, truth: np.ndarray | None
) -> Retries:
    if design.decoder.strategy == "prune":
        return _invert_prunings(design, attempt, first)
    best = first.best()
    if design.flip_metric == "genie":
        return _flip_bits(attempt, best, np.flatnonzero(wrong_bits(best, truth))[:1])
    leaves = replay(llrs, best, design.numbers)
    return _flip_bits(attempt, best, flip_positions(design, llrs[None], best[None], leaves[None])[0])


def flip_positions(design: "Design", llrs: np.ndarray, best: np.ndarray, leaves: np.ndarray) -> np.ndarray:
    """The positions in u to flip, the most suspect first, from the LLRs, best paths and leaf LLRs `[blocks, N]`."""
    information, numbers = design.polar.information, design.numbers
    metric = magnitudes = abs(leaves[:, information])
    if callable(design.decoder.metric):
        metric = own_metric(design.decoder.metric, llrs, best, leaves, information, numbers.scale)
    elif design.flip_metric == "beta":
        information = information[design.beta.candidates]
        metric = beta_metric(magnitudes, design.beta, numbers, design.arithmetic.beta_fraction_bits)
    elif design.flip_metric == "dscf":
        metric = dscf_metric(magnitudes, design.decoder.dscf_alpha, numbers)
    return information[smallest(metric, design.decoder.retries)]


def wrong_bits(best: np.ndarray, truth: np.ndarray | None) -> np.ndarray:
    """What the genie knows."""
    if truth is None:
        raise DlsclError('decoder.metric = "genie" needs the payload that was sent, so only `simulate` can use it')
    return best != truth


def _flip_bits(attempt: Callable[..., Attempt], best: np.ndarray, positions: np.ndarray) -> Retries:
    """The paper's retries: follow the best path up to a position, flip that bit, and decode on."""
    for position in positions:
        forced = best[: position + 1].copy()
        forced[position] ^= 1
        yield int(position), attempt(forced=forced)


def _invert_prunings(
    design: "Design", attempt: Callable[..., Attempt], first: Attempt, bound: Callable[[], float] = lambda: np.inf
) -> Retries:
    """Nested retries: each attempt proposes its own inversions plus one later one.

    A wave takes the cheapest proposals that are queued when it starts, of those that cost less than `bound()` then.
    """
    queue: list[tuple[float, int, tuple[int, ...]]] = []
    costs, numbers, waves = design.inversion_costs, design.numbers, design.decoder.waves

    def propose(parent: Attempt, number: int, cost: float, inverted: tuple[int, ...]) -> None:
        after = max(inverted, default=-1)
        if design.decoder.strategy == "search":
            ranked = costs.rank_for_search(parent.dropped, after, numbers)
        else:
            ranked = costs.rank(parent.gaps, after, cost, numbers)
        for total, position in ranked if len(inverted) < design.decoder.depth else ():
            heapq.heappush(queue, (total, number, (*inverted, position)))  # ties go to the earlier proposal

    number = 0
    propose(first, number, 0.0, ())
    for size in chain(waves, repeat(waves[-1])):
        wave = [heapq.heappop(queue) for _ in range(size) if queue and queue[0][0] < bound()]
        if not wave:
            return
        for cost, _, inverted in wave:
            retry, number = attempt(inverted=inverted), number + 1
            yield inverted[-1], retry
            propose(retry, number, cost, inverted)


def _search(
    design: "Design", attempt: Callable[..., Attempt], first: Attempt, limit: int
) -> tuple[Attempt, int, list[int]]:
    """The earliest attempt with the nearest word that passes the CRC, its number, and the positions that were tried."""
    nearest, number, metric, tried = first, 0, first.nearest_metric(design.checked_paths(retry=False)), []
    retries = _invert_prunings(design, attempt, first, bound=lambda: metric * 2**COST_FRACTION_BITS)
    for position, retry in islice(retries, limit):
        tried.append(position)
        if (offered := retry.nearest_metric(design.checked_paths(retry=True))) < metric:
            nearest, number, metric = retry, len(tried), offered
    return nearest, number, tried
