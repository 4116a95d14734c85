"""The decoder core: its blocks, connected."""

from amaranth import Assert, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.core.channel_buffer import ChannelBuffer
from dlscl_rtl.core.checker.crc_checker import CrcChecker
from dlscl_rtl.core.checker.walking_checker import WalkingChecker
from dlscl_rtl.core.datapath.datapath import Datapath
from dlscl_rtl.core.scheduler import Scheduler
from dlscl_rtl.core.traceback.result_unit import ResultUnit
from dlscl_rtl.core.turnstile import Turnstile
from dlscl_rtl.logic.queue import Queue, pulses
from dlscl_rtl.retry.strategy import Strategy
from dlscl_rtl.spec import checking, layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


class Core(wiring.Component):
    """Decodes blocks of any code that its tables describe, as `decode_block` does, several at a time.

    A block is loaded into a bank. Everything that the core asks about the block's code, and says about its result,
    names that bank. docs/architecture.md explains the blocks.

    Ports:
        load: The next block's LLRs.
        may_load: A block may begin to load, once the job before it has been taken.
        jobs: A block whose last LLRs are written by the end of this cycle.
        admitted: Each job's bank, in the cycle in which it is taken.
        tree, nodes: Ask for a code's tree and its nodes.
        crc: Asks for a code's CRC.
        learned: Asks for the table that ranks retries. Only a core with retries has this port.
        launched: Each pass as it starts. A retry that may prove surplus comes only once it counts.
        selections: The path that is a block's result so far.
        endings: Blocks that get no further attempt.
        result: Reads the bits of a finished block.
        released: A bank whose result has been read.
    """

    def __init__(self, parameters: CoreParameters, strategy: Strategy | None) -> None:
        self.parameters, self.strategy = parameters, strategy
        p = parameters
        super().__init__(
            {
                "load": In(pulses(layouts.channel_write(p))),
                "may_load": Out(1),
                "jobs": In(stream.Signature(layouts.job(p))),
                "admitted": Out(pulses(p.banks)),
                "tree": Out(signatures.tree_lookup(p)),
                "nodes": Out(signatures.node_lookup(p)),
                "crc": Out(checking.crc_lookup(p)),
                **({"learned": Out(signatures.learned_lookup(p, strategy.rows))} if strategy else {}),
                "launched": Out(pulses(layouts.order(p))),
                "selections": Out(pulses(layouts.selection(p))),
                "endings": Out(pulses(layouts.ending(p))),
                "result": In(signatures.result_read(p)),
                "released": In(pulses(p.banks)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters
        channel = m.submodules.channel_buffer = ChannelBuffer(p)
        scheduler = m.submodules.scheduler = Scheduler(p)
        datapath = m.submodules.datapath = Datapath(p)
        checker = m.submodules.crc_checker = (WalkingChecker if p.walks else CrcChecker)(p)
        results = m.submodules.result_unit = ResultUnit(p)

        connect(m, flipped(self.load), channel.load, results.load)
        m.d.comb += [channel.loading.eq(scheduler.loading.payload), results.loading.eq(scheduler.loading.payload)]
        m.d.comb += self.may_load.eq(scheduler.loading.valid & results.may_load)
        m.d.sync += Assert(~self.load.valid | scheduler.loading.valid, "LLRs were loaded while no bank was free")
        for name in ("jobs", "admitted", "endings", "released"):
            connect(m, flipped(getattr(self, name)), getattr(scheduler, name))

        connect(m, scheduler.counted, flipped(self.launched))
        connect(m, scheduler.orders, datapath.orders)
        connect(m, scheduler.aborts, datapath.aborts)
        connect(m, datapath.tree, flipped(self.tree))
        connect(m, datapath.nodes, flipped(self.nodes))
        connect(m, datapath.channel, channel.reader)

        connect(m, datapath.words, checker.i)
        m.d.comb += checker.metrics.eq(datapath.metrics)
        connect(m, checker.crc, flipped(self.crc))
        connect(m, checker.failing, scheduler.failing)
        connect(m, checker.words, results.words)
        if p.speculates:
            turnstile = m.submodules.turnstile = Turnstile(p)
            connect(m, checker.outcomes, turnstile.i)
            connect(m, turnstile.turns, scheduler.turns)
            connect(m, turnstile.o, results.outcomes)
        else:
            connect(m, checker.outcomes, results.outcomes)

        connect(m, results.attempts, scheduler.attempts)
        connect(m, results.traced, datapath.traced)
        connect(m, results.evaluations, scheduler.evaluations)
        connect(m, results.selections, flipped(self.selections))
        connect(m, flipped(self.result), results.result)

        if self.strategy is None:
            m.d.comb += [scheduler.answers.valid.eq(0), scheduler.answers.payload.eq(0)]
            return m
        queue = m.submodules.failed_blocks = Queue(layouts.retry_request(p), p.waiting_room)
        unit = m.submodules.retry_unit = self.strategy.unit()
        connect(m, scheduler.requests, queue.i)
        connect(m, queue.o, unit.requests)
        connect(m, unit.answers, scheduler.answers)
        connect(m, scheduler.launched, unit.launched)
        m.d.comb += unit.wants_more.eq(scheduler.wants_more)
        for shown, seen in zip([*datapath.leaves, *datapath.forks], [*unit.leaves, *unit.forks], strict=True):
            connect(m, shown, seen)
        connect(m, unit.table, flipped(self.learned))
        return m
