"""Attempts on many blocks of one code: the tables and the memory that the kernels need."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import takewhile
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dlscl.codes.polar import PolarCode
from dlscl.decoding.guard import Measures
from dlscl.decoding.inversion_costs import COST_FRACTION_BITS, InversionCosts
from dlscl.decoding.nodes import Node, NodeLimits, nodes_in_order, partition
from dlscl.kernels import tree
from dlscl.kernels.footprint import check_memory
from dlscl.kernels.guard import calibrate, distances
from dlscl.kernels.lanes import gather, scatter
from dlscl.kernels.layout import aligned, flags, from_lanes, from_masks, lane_type, to_lanes, to_masks
from dlscl.kernels.memory import MAX_LEVELS, Store, room_for, rows_needed
from dlscl.kernels.precoding import cells_of
from dlscl.kernels.vectors import LANES

if TYPE_CHECKING:
    from dlscl.design.description import Design

_SAMPLE_BATCHES = 2  # they show whether a lone path settles enough frames to be worth trying on all
_LEAST_BATCHES = 8
_NO_MASKS = np.zeros((0, 0), np.int64)
_NO_LISTS = np.zeros((0, 0, 0), np.int64)


def _rows(nodes: Iterable[Node]) -> np.ndarray:
    return np.array([(node.kind, node.size.bit_length() - 1, len(node.forks)) for node in nodes], np.int64)


@lru_cache(maxsize=64)
def _whole_plan(code: PolarCode, limits: NodeLimits) -> np.ndarray:
    return _rows(partition(code, limits, 0).values())


@lru_cache(maxsize=4096)
def _forced_head(code: PolarCode, limits: NodeLimits, start: int) -> tuple[np.ndarray, int]:
    """The nodes up to the end of the one that holds the last forced bit, and how many of all nodes they replace."""
    ends = np.cumsum(1 << _whole_plan(code, limits)[:, 1])
    last = int(np.searchsorted(ends, start))
    return _rows(takewhile(lambda node: node.position < ends[last], nodes_in_order(code, limits, start))), last + 1


def _plan(code: PolarCode, limits: NodeLimits, start: int) -> np.ndarray:
    """`tree.Job.nodes`, when the bits before `start` are forced. Only its head is kept: a long code has many starts."""
    if not start:
        return _whole_plan(code, limits)
    head, replaced = _forced_head(code, limits, start)
    return np.concatenate([head, _whole_plan(code, limits)[replaced:]])


class First(NamedTuple):
    bits: np.ndarray  # [batches, N] masks: u of the path that passed, or else of the best path
    passed: np.ndarray  # [batches] masks
    measures: Measures | None  # [batches × 64] of those paths, if the design has a guard


class Metrics(NamedTuple):
    """The absolute path metrics of attempts, in the unit of their costs."""

    nearest: np.ndarray  # [blocks] of the best path that passes the CRC; infinite if none does
    dropped: np.ndarray  # [blocks, forks] of the best candidate that each fork dropped


class BlockDecoder:
    """Runs attempts of one design. It owns its working memory, so each thread needs its own.

    With `keep_lists`, `lists` holds masks `[batches, N, paths]` of u for every path of the latest attempt, and
    `metrics` their path metrics `[batches, paths, 64]`.
    """

    def __init__(self, design: "Design", *, keep_lists: bool = False) -> None:
        check_memory(design)
        self.design, self._keep_lists, self.lists = design, keep_lists, _NO_LISTS
        code, numbers, list_size = design.polar, design.numbers, design.decoder.list_size
        self.dtype = lane_type(numbers)
        names = [name for node in partition(code, design.node_limits, 0).values() for name in node.forks]
        self._filling = (list_size - 1).bit_length()
        self._fork_count = len(names)
        self.forks = np.array(names[self._filling :], np.int64)  # those that find the list full, and so have a gap

        room = self._room = room_for(list_size)
        check, member = np.nonzero(code.check_columns >> np.arange(code.check_bits, dtype=np.uint32)[:, None] & 1)
        ends = np.searchsorted(check, np.arange(code.check_bits), side="right")
        self._checks = tree.Checks(code.information[member].astype(np.int64), ends, int(code.check_target))
        self._cells = cells_of(code)
        lane_count, mask_count = rows_needed(code.length, room, self._cells.rows)
        lanes = aligned((lane_count, LANES), self.dtype)
        lanes[:2] = np.array([[numbers.llr_limit], [numbers.metric_limit]]).astype(self.dtype)
        self._store = Store(lanes, aligned((mask_count, room), np.int64), np.zeros(2 * MAX_LEVELS, np.int64))
        # With rounding, a lead would prove nothing.
        self._tries_lone_path = list_size > 1 and self.dtype.kind == "i" and not keep_lists
        nothing = self.metrics = np.zeros((0, 0, LANES), self.dtype)
        lane_outputs = ("gaps", "metrics", "leads", "dropped", "floors")
        self._unwanted = {"best": _NO_MASKS, "lists": _NO_LISTS} | dict.fromkeys(lane_outputs, nothing)

    def first(self, lanes: np.ndarray, final: np.ndarray | int = 0) -> First:
        """The first attempt on LLRs `[batches, N, 64]`, and the guard's verdict on it.

        In a search, a block that needs retries counts as failed, unless the masks `final` say that it gets none.
        """
        bits, guard, searches = np.empty(lanes.shape[:2], np.int64), self.design.guard, self.design.searches
        if guard is None and not searches:
            return First(bits, self._decode(lanes, bits, _NO_MASKS), None)
        best = np.empty_like(bits)
        if searches:
            passed, metrics = self._measured(lanes, bits, len(lanes) * LANES, best=best)
            cheapest = (metrics.dropped + self.offsets(self.design.inversion_costs)).min(axis=1, initial=np.inf)
            passed &= np.packbits(cheapest >= metrics.nearest, bitorder="little").view(np.int64) | final
        else:
            passed = self._decode(lanes, bits, best)
        if guard is None:
            return First(bits & passed[:, None] | best & ~passed[:, None], passed, None)
        calibration, best_distance = calibrate(guard, lanes), distances(guard, lanes, best)
        distance = distances(guard, lanes, bits)
        plausible = guard.limits.plausible(calibration.measure(distance, best_distance), 0, guard.has_rnti)
        passed &= np.packbits(plausible, bitorder="little").view(np.int64)
        bits = bits & passed[:, None] | best & ~passed[:, None]
        distance = np.where(flags(passed, len(distance)), distance, best_distance)
        return First(bits, passed, calibration.measure(distance, best_distance))

    def flipped(self, llrs: np.ndarray, paths: np.ndarray, position: int) -> tuple[np.ndarray, np.ndarray]:
        """u `[blocks, N]` and the CRC flags, on following `paths` up to `position` and flipping that bit."""
        bits = to_masks(paths)
        bits[:, position] ^= -1
        passed = self._run(to_lanes(llrs, self.dtype), bits, start=position + 1)
        return from_masks(bits, len(llrs)), flags(passed, len(llrs))

    def inverted(self, llrs: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """u, the CRC flags and the gaps `[blocks, forks]`, on inverting the forks `chosen` `[blocks, forks]`."""
        lanes = to_lanes(llrs, self.dtype)
        bits = np.empty(lanes.shape[:2], np.int64)
        gaps = aligned((len(lanes), self._fork_count, LANES), self.dtype)
        passed = self._run(lanes, bits, inverted=self._fork_masks(chosen), gaps=gaps)
        gaps = self._unsigned(from_lanes(gaps, len(llrs)))[:, self._filling :]
        return from_masks(bits, len(llrs)), flags(passed, len(llrs)), gaps

    def searched(self, llrs: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, Metrics]:
        """Like `inverted`, for a search: u and the path metrics."""
        lanes = to_lanes(llrs, self.dtype)
        bits = np.empty(lanes.shape[:2], np.int64)
        _, metrics = self._measured(lanes, bits, len(llrs), inverted=self._fork_masks(chosen))
        return from_masks(bits, len(llrs)), metrics

    def offsets(self, costs: InversionCosts) -> np.ndarray:
        """The offset of each of `forks`."""
        return costs.tables(self.design.numbers)[0][self.forks]

    def leaves(self, llrs: np.ndarray, paths: np.ndarray) -> np.ndarray:
        """The LLRs `[blocks, N]` that `paths` meet at the positions of u."""
        lanes = to_lanes(llrs, self.dtype)
        tree.replay(lanes, to_masks(paths), self._store.lanes)
        return from_lanes(lanes, len(llrs))

    def magnitudes(self, llrs: np.ndarray, paths: np.ndarray) -> np.ndarray:
        """|L| `[blocks, K]` that `paths` meet at the information bits."""
        return abs(self.leaves(llrs, paths).take(self.design.polar.information, axis=1))

    def _fork_masks(self, chosen: np.ndarray) -> np.ndarray:
        masks = np.zeros((-(-len(chosen) // LANES), self._fork_count), np.int64)
        masks[:, self._filling :] = to_masks(chosen)
        return masks

    def _measured(self, lanes: np.ndarray, bits: np.ndarray, count: int, **more: Any) -> tuple[np.ndarray, Metrics]:
        """`_run`, and the absolute path metrics of the first `count` blocks, which are too wide for a lane."""
        forks = _plan(self.design.polar, self.design.node_limits, 0)[:, 2]
        floors, dropped = (aligned((len(lanes), rows, LANES), self.dtype) for rows in (len(forks) + 1, forks.sum()))
        passed = self._run(lanes, bits, floors=floors, dropped=dropped, **more)
        totals = self._unsigned(from_lanes(floors, count)).cumsum(axis=1, dtype=np.float64)
        absolute = totals[:, :-1].repeat(forks, axis=1) + self._unsigned(from_lanes(dropped, count))
        nearest, scale = np.where(flags(passed, count), totals[:, -1], np.inf), 2**COST_FRACTION_BITS
        return passed, Metrics(nearest * scale, absolute[:, self._filling :] * scale)

    def _decode(self, lanes: np.ndarray, bits: np.ndarray, best: np.ndarray) -> np.ndarray:
        """A first attempt. Where most frames are easy, only the others get a list, which changes no result."""
        if not self._tries_lone_path or len(lanes) < _LEAST_BATCHES or not self._is_mostly_easy(lanes, bits):
            return self._run(lanes, bits, best=best)
        passed, (hard,) = np.full((len(lanes), 1), -1), (~self._lone_path(lanes, bits)).nonzero()
        packed = aligned((-(-len(hard) // LANES), *lanes.shape[1:]), self.dtype)
        packed[-1:] = 0
        gather(lanes, hard, packed)
        hard_bits, hard_best = np.empty((2, *packed.shape[:2]), np.int64)
        hard_passed = self._run(packed, hard_bits, best=hard_best if len(best) else best)
        if len(best):
            best[:] = bits
            scatter(hard_best, hard, best)
        scatter(hard_bits, hard, bits)
        scatter(hard_passed.reshape(-1, 1), hard, passed)
        return passed.ravel()

    def _is_mostly_easy(self, lanes: np.ndarray, bits: np.ndarray) -> bool:
        settled = self._lone_path(lanes[:_SAMPLE_BATCHES], bits[:_SAMPLE_BATCHES])
        return bool(np.count_nonzero(settled) > len(settled) * (0.25 + 1 / self.design.decoder.list_size))

    def _lone_path(self, lanes: np.ndarray, bits: np.ndarray) -> np.ndarray:
        """Decodes with one path, and says for which frames the list would return the same word.

        Any other path parts from this one at a fork, and starts that fork's gap behind. It gains at most what this one
        pays from there on. If that never closes a gap, this path is the list's best throughout, and wins if it passes.
        """
        leads = aligned((len(lanes), 1, LANES), self.dtype)
        return flags(self._run(lanes, bits, lone=True, leads=leads), leads.size) & (leads.ravel() != 0)

    def _unsigned(self, metrics: np.ndarray) -> np.ndarray:
        return metrics.view(f"u{self.dtype.itemsize}") if self.dtype.kind == "i" else metrics

    def _run(
        self,
        lanes: np.ndarray,
        bits: np.ndarray,
        *,
        start: int = 0,
        inverted: np.ndarray = _NO_MASKS,
        lone: bool = False,
        **wanted: np.ndarray,
    ) -> np.ndarray:
        """Fills `bits`, whose first `start` are forced, and the `wanted` `tree.Outputs`. Returns the CRC's masks."""
        list_size, room = (1, 1) if lone else (self.design.decoder.list_size, self._room)
        if self._keep_lists:
            wanted["lists"] = np.empty((*bits.shape, room), np.int64)
            wanted["metrics"] = aligned((len(lanes), room, LANES), self.dtype)
        checked_paths = self.design.checked_paths(retry=bool(start or (len(inverted) and inverted.any())))
        plan = _plan(self.design.polar, self.design.node_limits, start)
        job = tree.Job(lanes, plan, list_size, checked_paths, bits, inverted)
        out = tree.Outputs(bits, np.empty(len(lanes), np.int64), **self._unwanted | wanted)
        tree.attempt(job, self._checks, self._cells, out, self._store, (0,) * room, lanes)
        if self._keep_lists:
            paths = min(list_size, 2 ** int(plan[:, 2].sum()))
            self.lists, self.metrics = out.lists[:, :, :paths], self._unsigned(out.metrics[:, :paths])
        return out.passed
