"""Fitting the offsets of a search. Their differences order the retries, and their level says when to stop."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import torch

from dlscl.decoding.inversion_costs import COST_FRACTION_BITS, DOUBT_ENTRIES, InversionCosts
from dlscl.errors import DlsclError
from dlscl.files.learned import MAX_VALUE
from dlscl.kernels.blocks import BlockDecoder
from dlscl.kernels.chain import Failures
from dlscl.kernels.retries import search_turns
from dlscl.kernels.retry_queue import Taken
from dlscl.training.costs import BATCH_SIZE, LEARNING_RATE, RANK_OFFSET, SOFTNESS
from dlscl.training.settings import Settings

if TYPE_CHECKING:
    from dlscl.design.description import Design

STEPS, SEARCH_RETRIES = 200, 64
PATIENCE = 8.0  # in real LLR units: so much lower offsets keep a search going that would end too soon
EXTRA_LOSS = 0.03  # ending the search may lose so many blocks for each that it fails to correct anyway
LEVEL_SAMPLES = 2**15


class _Searches(NamedTuple):
    """The searches that found the sent word with a retry. Metrics are in real LLR units."""

    # A row for each attempt up to that one:
    block: np.ndarray
    dropped: np.ndarray  # [rows, forks] the metric behind each proposal; infinite where there is none
    leads_to_sent: np.ndarray  # [rows, forks] the proposals on the way to the sent word
    # A row for each block:
    rival: np.ndarray  # the metric of the nearest word until then


def fit_search(
    design: "Design", failures: Failures, settings: Settings, report: Callable[[int, int], None]
) -> InversionCosts:
    """Each step searches some blocks with the offsets so far, then lowers the smoothed rank of the sent words."""
    decoder, rng = BlockDecoder(design), np.random.default_rng(settings.seed)
    if not len(decoder.forks):
        raise DlsclError("this decoder never drops a path, so it has no pruning to invert")
    offsets = torch.tensor(design.untrained_costs.offsets[decoder.forks], requires_grad=True)
    steps = settings.steps or STEPS
    optimiser = torch.optim.Adam([offsets], settings.learning_rate or LEARNING_RATE)
    schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, lambda step: 1 - step / steps)
    for step in range(steps):
        rows = rng.choice(len(failures.llrs), settings.batch_size or BATCH_SIZE)
        searches = _search(decoder, Failures(*(array[rows] for array in failures)), offsets.detach().numpy())
        optimiser.zero_grad()
        _loss(searches, offsets).backward()
        optimiser.step()
        schedule.step()
        report(step + 1, steps)
    shape = offsets.detach().numpy()
    return _table(decoder, (shape + _level(decoder, failures, shape)).clip(0, MAX_VALUE))


def _table(decoder: BlockDecoder, offsets: np.ndarray) -> InversionCosts:
    grid = decoder.design.numbers.scale * 2**COST_FRACTION_BITS
    by_position = np.zeros(decoder.design.polar.length)
    by_position[decoder.forks] = np.round(offsets * grid) / grid
    return InversionCosts(by_position, np.zeros(DOUBT_ENTRIES))


def _search(decoder: BlockDecoder, failures: Failures, offsets: np.ndarray) -> _Searches:
    (llrs, _, truth), design = failures, decoder.design
    turns = list(search_turns(decoder, llrs, _table(decoder, offsets - PATIENCE), design.retry_limit or SEARCH_RETRIES))
    nearest, rival, last = np.full(len(llrs), np.inf), np.zeros(len(llrs)), np.zeros(len(llrs), np.intp)
    for number, turn in enumerate(turns):
        blocks = turn.attempts.blocks[turn.is_nearer]
        last[blocks] = number * (turn.bits[turn.is_nearer] == truth[blocks]).all(axis=1)
        rival[blocks], nearest[blocks] = nearest[blocks], turn.metrics.nearest[turn.is_nearer]

    rows = Taken(*map(np.concatenate, zip(*(turn.attempts for turn in turns), strict=True)))
    numbers = np.repeat(np.arange(len(turns)), [len(turn.bits) for turn in turns])
    kept = (numbers <= last[rows.blocks]) & (last[rows.blocks] > 0)
    rows, numbers, unit = rows.only(kept), numbers[kept], design.numbers.scale * 2**COST_FRACTION_BITS
    dropped = np.concatenate([turn.metrics.dropped for turn in turns])[kept] / unit
    index = np.zeros((len(llrs), len(turns)), np.intp)
    index[rows.blocks, numbers] = np.arange(len(numbers))
    leads_to_sent, (children,) = np.zeros(dropped.shape, bool), (numbers == last[rows.blocks]).nonzero()
    while len(children):
        parents = index[rows.blocks[children], rows.parent[children]]
        leads_to_sent[parents, rows.fork[children]] = True
        children = parents[rows.fork[parents] >= 0]
    dropped[~rows.may_propose(design.decoder.depth)] = np.inf
    return _Searches(np.unique(rows.blocks, return_inverse=True)[1], dropped, leads_to_sent, rival[last > 0] / unit)


def _dearest(searches: _Searches, offsets: torch.Tensor) -> torch.Tensor:
    """For each block, the highest cost on the way to the sent word. Every cheaper proposal is tried before it."""
    row, fork = searches.leads_to_sent.nonzero()
    costs, block = torch.from_numpy(searches.dropped[row, fork]) + offsets[fork], torch.from_numpy(searches.block[row])
    return costs.new_zeros(len(searches.rival)).scatter_reduce(0, block, costs, "amax", include_self=False)


def _loss(searches: _Searches, offsets: torch.Tensor) -> torch.Tensor:
    dearest, block = _dearest(searches, offsets), torch.from_numpy(searches.block)
    lead = dearest[block, None] - torch.from_numpy(searches.dropped) - offsets
    ahead = torch.sigmoid(lead / SOFTNESS).sum(dim=1)
    return torch.full_like(dearest, RANK_OFFSET).index_add(0, block, ahead).log().sum() / max(len(dearest), 1)


def _level(decoder: BlockDecoder, failures: Failures, offsets: np.ndarray) -> float:
    """The most that can be added to all offsets, for the `EXTRA_LOSS`."""
    count, slacks = min(len(failures.llrs), LEVEL_SAMPLES), []
    for start in range(0, count, BATCH_SIZE):
        searches = _search(decoder, Failures(*(array[start : start + BATCH_SIZE] for array in failures)), offsets)
        slacks.append(searches.rival - _dearest(searches, torch.from_numpy(offsets)).numpy())
    slack = np.sort(np.concatenate(slacks))
    if not len(slack):
        raise DlsclError("no search found the word that was sent: train at a higher Eb/N0, or with more samples")
    step = 1 / (decoder.design.numbers.scale * 2**COST_FRACTION_BITS)  # a cost must lie strictly below the rival's
    # With a CRC, most blocks have no rival before the sent word, and would allow any level.
    return float(min(slack[min(int(EXTRA_LOSS * (count - len(slack))), len(slack) - 1)] - step, PATIENCE))
