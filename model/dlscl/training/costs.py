"""Fitting the costs of inversions, so that the set of inversions that corrects a block comes early in its queue."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import torch

from dlscl.decoding.inversion_costs import COST_FRACTION_BITS, DOUBT_ENTRIES, InversionCosts
from dlscl.errors import DlsclError
from dlscl.kernels.blocks import BlockDecoder
from dlscl.kernels.chain import Failures
from dlscl.kernels.retries import Turn, nested_turns
from dlscl.training.settings import Settings

if TYPE_CHECKING:
    from dlscl.design.description import Design

SEARCH_RETRIES = 48  # of the searches that find what corrects each block
STEPS, BATCH_SIZE, LEARNING_RATE = 1_000, 256, 0.08
SOFTNESS = 0.5  # in real LLR units: costs this close count as partly ahead of one another
RANK_OFFSET = 8  # within the first few retries, the order matters little
MAX_OFFSET, MAX_DOUBT = 15.5, 3.5  # in real LLR units; they bound the width of the hardware's tables


class _Searches(NamedTuple):
    """The attempts of searches that ended well, a row for each."""

    block: torch.Tensor
    parent: torch.Tensor  # the row that proposed this one
    fork: torch.Tensor  # -1 for a first attempt
    gaps: torch.Tensor  # [rows, forks] in real LLR units
    proposes: torch.Tensor  # [rows, forks]
    passed: torch.Tensor


def fit_costs(
    design: "Design", failures: Failures, settings: Settings, report: Callable[[int, int], None]
) -> InversionCosts:
    """Each step searches some blocks with the costs so far, then lowers the winners' smoothed ranks."""
    decoder, rng = BlockDecoder(design), np.random.default_rng(settings.seed)
    if not len(decoder.forks):
        raise DlsclError("this decoder never drops a path, so it has no pruning to invert")
    start = InversionCosts.untrained(design.polar.length, design.decoder.dscf_alpha)
    offsets = torch.ones(len(decoder.forks), dtype=torch.float64, requires_grad=True)
    doubts = torch.tensor(start.doubts.clip(max=MAX_DOUBT), requires_grad=True)
    steps = settings.steps or STEPS
    optimiser = torch.optim.Adam([offsets, doubts], settings.learning_rate or LEARNING_RATE)
    schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, lambda step: 1 - step / steps)

    def current() -> InversionCosts:
        grid = design.numbers.scale * 2**COST_FRACTION_BITS
        by_position = np.zeros(design.polar.length)
        by_position[decoder.forks] = offsets.detach().numpy()
        return InversionCosts(np.round(by_position * grid) / grid, np.round(doubts.detach().numpy() * grid) / grid)

    for step in range(steps):
        rows = rng.choice(len(failures.llrs), settings.batch_size or BATCH_SIZE)
        searches = _search(decoder, Failures(*(array[rows] for array in failures)), current())
        optimiser.zero_grad()
        _loss(searches, offsets, doubts, design.decoder.depth).backward()
        optimiser.step()
        schedule.step()
        with torch.no_grad():
            offsets.clamp_(0, MAX_OFFSET)
            doubts.clamp_(0, MAX_DOUBT)
        report(step + 1, steps)
    return current()


def _search(decoder: BlockDecoder, failures: Failures, costs: InversionCosts) -> _Searches:
    llrs, best, truth = failures
    turns = list(nested_turns(decoder, llrs, best, costs, SEARCH_RETRIES))
    numbers = np.repeat(np.arange(len(turns)), [len(turn.blocks) for turn in turns])
    rows = Turn(*map(np.concatenate, zip(*turns, strict=True)))
    corrected = rows.blocks[rows.passed & (rows.bits == truth[rows.blocks]).all(axis=1)]
    kept = np.isin(rows.blocks, corrected)
    rows = Turn(*(array[kept] for array in rows))
    index = np.zeros((len(llrs), len(turns)), np.int64)
    index[rows.blocks, numbers[kept]] = np.arange(len(rows.blocks))
    gaps = rows.gaps.astype(np.float64).clip(min=0) / decoder.design.numbers.scale
    block = np.unique(rows.blocks, return_inverse=True)[1]
    arrays = block, index[rows.blocks, rows.parent], rows.fork, gaps, rows.proposes, rows.passed
    return _Searches(*map(torch.from_numpy, arrays))


def _loss(rows: _Searches, offsets: torch.Tensor, doubts: torch.Tensor, depth: int) -> torch.Tensor:
    entries = rows.gaps.clamp(max=DOUBT_ENTRIES).long()
    running = torch.cat([doubts, doubts.new_zeros(1)]).take(entries) * rows.proposes
    added = running.cumsum(dim=1) + rows.gaps + offsets
    own = added[rows.parent, rows.fork] * (rows.fork >= 0)
    cost = own
    for _ in range(depth - 1):
        cost = own + cost[rows.parent]
    winners = cost.new_zeros(int(rows.passed.sum())).index_add(0, rows.block, cost * rows.passed)
    lead = (winners[rows.block] - cost)[:, None] - added
    ahead = (torch.sigmoid(lead / SOFTNESS) * rows.proposes).sum(dim=1)
    return torch.full_like(winners, RANK_OFFSET).index_add(0, rows.block, ahead).log().sum() / max(len(winners), 1)
