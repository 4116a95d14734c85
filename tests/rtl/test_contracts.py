"""A block that is misused says how. `tests/sim/benches` shows that no block of a whole decoder is."""

from functools import reduce

import pytest

from dlscl_rtl.core.core import Core
from dlscl_rtl.core.datapath.node_fetch import NodeFetch
from dlscl_rtl.core.datapath.path_state import DecisionStore
from dlscl_rtl.core.datapath.sequencer import Sequencer
from dlscl_rtl.core.datapath.word_fetch import WordFetch
from dlscl_rtl.core.scheduler import Scheduler
from dlscl_rtl.core.traceback.evaluator import Evaluator
from dlscl_rtl.core.traceback.guard_unit import GuardUnit
from dlscl_rtl.front_end.llr_queue import LlrQueue
from dlscl_rtl.front_end.receiver import Receiver
from dlscl_rtl.logic.arbiter import RoundRobin
from dlscl_rtl.node.list_unit import ListNodeUnit
from dlscl_rtl.node.phases import NodePhases
from dlscl_rtl.nr.allocator import Allocator
from dlscl_rtl.nr.code_store import CodeStore
from dlscl_rtl.nr.deinterleaver import Deinterleaver
from dlscl_rtl.nr.entry_table import EntryTable
from dlscl_rtl.nr.planner import Planner
from dlscl_rtl.nr.span_reader import SpanReader
from dlscl_rtl.results.delivery import Delivery
from dlscl_rtl.results.gather import Gather
from dlscl_rtl.results.reorder import ReorderBuffer
from dlscl_rtl.results.tracker import FrameTracker
from dlscl_rtl.retry.candidates import CandidateList
from dlscl_rtl.retry.gap_log import GapLog
from dlscl_rtl.retry.mac import SparseMac
from dlscl_rtl.sizing import strategy_of
from dlscl_rtl.spec.layouts import Pass
from tests.rtl.bench import simulate
from tests.rtl.designs import core, design, framing

NR, FLIPS, PRUNE = {"nr": "uci"}, {"retries": 2, "frames": 2}, {"retries": 2, "frames": 2, "strategy": "prune"}
FORK = {"i.valid": 1, "i.payload": {"forks": 1, "paths": [{"metric": {"empty": 1}}, {}]}}


def flip_unit():
    return strategy_of(design(**FLIPS)).unit()


def mac():
    return SparseMac(strategy_of(design(**FLIPS)).mac)


def reorder_buffer():
    return ReorderBuffer(framing(frames=2))


def llr_queue():
    return LlrQueue(width=4, lanes=4, bits=6)


# The message, the block, and the inputs that it is held at.
MISUSES = {
    "retry beyond the limit": (
        lambda: Scheduler(core(retries=2)),
        {"answers.valid": 1, "answers.payload": {"what": Pass.RETRY}},
    ),
    "loaded while no bank was free": (lambda: Core(core(), None), {"load.valid": 1}),
    "for a busy context": (lambda: NodeFetch(core()), {"orders.valid": 1}),
    "no node was waiting for": (lambda: Sequencer(core()), {"decided": 1}),
    "while it waited for its turn": (lambda: WordFetch(core(pes=8, frames=2, word_unit=True)), {"decided": 1}),
    "not asked for": (lambda: Evaluator(core()), {"traced": 1}),
    "admitted that was not offered": (lambda: FrameTracker(framing()), {"admitted.valid": 1}),
    "as another was admitted": (
        lambda: Delivery(core()),
        {"admitted.valid": 1, "endings.valid": 1, "endings.payload": 1},
    ),
    "padding must come before": (
        lambda: Gather(framing()),
        {"i.valid": 1, "payload.rows.payload": {"is_padding": 1, "last": 1}, "later:payload.rows.valid": 1},
    ),
    "there was no room": (reorder_buffer, {"allocation.valid": 1}),
    "has no fork": (lambda: NodePhases(core()), {"i.valid": 1}),
    "behind an empty place": (lambda: ListNodeUnit(core()), FORK),
    "amid a selection": (
        lambda: CandidateList(core(**FLIPS), key=2, tag=2),
        {"i.valid": 1, "select.valid": 1, "select.payload": {"bank": 1}},
    ),
    "while it ran its table": (mac, {"start": 1}),
    "had not begun": (lambda: Receiver(framing(**NR).ports, width=4, bits=6), {"release": 1}),
    "queue of LLRs overflowed": (llr_queue, {"i.valid": 1}),
    "than the queue holds": (llr_queue, {"reader.take": 1, "reader.count": 1}),
    "before the last had left": (lambda: SpanReader(core(**NR)), {"i.valid": 1}),
    "before its code was ready": (lambda: Planner(core(**NR)), {"release": 1}),
    "before the last had ended": (lambda: EntryTable(core(**NR)), {"search": 1}),
    "no entry cleared": (lambda: EntryTable(core(**NR)), {"filled": 1}),
    "before the first had ended": (Allocator, {"scan": 1, "tell": 1}),
    "interleaver was ready": (lambda: CodeStore(core(**NR)), {"setup.start": 1, "setup.positions.valid": 1}),
    "before it was stored": (lambda: Deinterleaver(lanes=8, bits=6), {"release": 1}),
    "amid another": (lambda: Deinterleaver(lanes=8, bits=6), {"start": 1}),
    "a context of another": (lambda: DecisionStore(core(frames=5)), {"decisions.1.valid": 1}),
    "no replay under way": (flip_unit, {"leaves.0.valid": 1}),
    "than the log has rows": (lambda: GapLog(core(**PRUNE), forks=4), {"i.0.valid": 1}),
    "guard was not ready": (lambda: GuardUnit(core(guard=True)), {"load.valid": 1, "load.payload": {"last": 1}}),
    "request was withdrawn": (lambda: RoundRobin(2), {"requests": 1, "later:requests": 0}),
}


def port_of(block, path):
    return reduce(lambda port, name: port[int(name)] if name.isdigit() else getattr(port, name), path.split("."), block)


@pytest.mark.parametrize("message", MISUSES)
def test_a_broken_contract_is_named(message):
    """An input that is marked `later` changes after the first cycle."""
    build, inputs = MISUSES[message]
    block = build()
    with pytest.raises(AssertionError, match=message):

        @simulate(block)
        async def _(bench):
            for is_later in (False, True):
                for path, value in inputs.items():
                    if path.startswith("later:") == is_later:
                        bench.set(port_of(block, path.removeprefix("later:")), value)
                await bench.tick()
            await bench.tick(20)
