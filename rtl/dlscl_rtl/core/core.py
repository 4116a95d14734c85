"""The decoder core: its blocks, connected."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl.codes.nr.scheme import RNTI_BITS
from dlscl_rtl.core.attempt_control import AttemptControl, waiting_room
from dlscl_rtl.core.bit_buffer import BitBuffer
from dlscl_rtl.core.channel_buffer import ChannelBuffer
from dlscl_rtl.core.codeword_buffer import CodewordBuffer
from dlscl_rtl.core.crc_checker import CrcChecker
from dlscl_rtl.core.datapath import Datapath
from dlscl_rtl.core.delivery import Delivery
from dlscl_rtl.core.guard_unit import GuardUnit
from dlscl_rtl.core.launcher import Launcher
from dlscl_rtl.core.survivor_memory import SurvivorMemory
from dlscl_rtl.core.survivor_rows import SurvivorRows
from dlscl_rtl.core.walking_checker import WalkingChecker
from dlscl_rtl.logic.queue import Queue, pulses
from dlscl_rtl.retry.strategy import Strategy
from dlscl_rtl.spec import checking, layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


class Core(wiring.Component):
    """Decodes blocks of any code that its tables describe, as `decode_block` does, several at a time.

    A block is loaded, and its job then gets a context. Everything that the core asks about the block's code, and
    says about its result, names that context. docs/architecture.md explains the blocks.

    Ports:
        load: The next block's LLRs.
        may_load: A block may begin to load, once the job before it has been taken.
        jobs: A block whose last LLRs are written by the end of this cycle.
        admitted: Each job's context, in the cycle in which it is taken.
        nodes: Asks for a code's nodes.
        crc: Asks for a code's CRC.
        learned: Asks for the table that ranks retries. Only a core with retries has this port.
        launched: Each pass as it starts.
        verdicts: Finished blocks. Take one only when the bits of the one before have been read.
        rnti: The RNTI that the verdict's CRC names, if it has passed. Only a 5G core has this port.
        result: Reads the bits of the last verdict's block.
    """

    def __init__(
        self, parameters: CoreParameters, strategy: Strategy | None, *, llr_lanes: int, bit_lanes: int
    ) -> None:
        self.parameters, self.strategy, self.llr_lanes, self.bit_lanes = parameters, strategy, llr_lanes, bit_lanes
        p = parameters
        super().__init__(
            {
                "load": In(pulses(layouts.channel_write(p, llr_lanes))),
                "may_load": Out(1),
                "jobs": In(stream.Signature(layouts.job(p))),
                "admitted": Out(pulses(layouts.admission(p))),
                "nodes": Out(signatures.node_lookup(p)),
                "crc": Out(checking.check_lookup(p) if p.is_nr else signatures.crc_lookup(p)),
                **({"learned": Out(strategy.table_signature)} if strategy else {}),
                "launched": Out(pulses(layouts.order(p))),
                "verdicts": Out(stream.Signature(layouts.verdict(p))),
                **({"rnti": Out(RNTI_BITS)} if p.is_nr else {}),
                "result": In(signatures.result_read(p, bit_lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters
        channel = m.submodules.channel_buffer = ChannelBuffer(p, self.llr_lanes)
        launcher = m.submodules.launcher = Launcher(p)
        datapath = m.submodules.datapath = Datapath(p)
        checker: Any = WalkingChecker(p) if p.is_nr else CrcChecker(p)
        m.submodules.crc_checker = checker
        control = m.submodules.attempt_control = AttemptControl(p)
        bits = m.submodules.bit_buffer = (CodewordBuffer if p.systematic else BitBuffer)(p, self.bit_lanes)
        delivery = m.submodules.delivery = Delivery(p)

        connect(m, flipped(self.load), channel.load)
        connect(m, flipped(self.jobs), launcher.jobs)
        connect(m, launcher.admitted, channel.admitted, delivery.admitted, flipped(self.admitted))
        connect(m, launcher.launched, flipped(self.launched))
        connect(m, launcher.o, datapath.orders)
        connect(m, datapath.table, flipped(self.nodes))
        connect(m, datapath.channel, channel.reader)
        connect(m, datapath.words, checker.i)
        m.d.comb += checker.metrics.eq(datapath.metrics)
        connect(m, checker.crc, flipped(self.crc))
        connect(m, checker.outcomes, control.outcomes)
        connect(m, control.attempts, launcher.attempts)
        connect(m, control.conclusions, delivery.conclusions)
        connect(m, launcher.abandoned, delivery.abandoned)
        connect(m, delivery.o, flipped(self.verdicts))
        connect(m, delivery.delivered, launcher.delivered, bits.delivered)
        connect(m, flipped(self.result), bits.result)
        if p.is_nr:
            connect(m, checker.hopeless, launcher.hopeless)
            connect(m, launcher.stops, datapath.hopeless)
            m.d.comb += [checker.named.eq(delivery.o.payload.context), self.rnti.eq(checker.rnti)]
            m.d.comb += bits.accepted.eq(control.conclusions.valid & control.conclusions.payload.verdict.candidate)
        self._keep_paths(m, checker, control, bits, launcher)
        self._retry(m, control, launcher, datapath, bits)
        return m

    def _keep_paths(
        self, m: Module, checker: Any, control: AttemptControl, bits: BitBuffer | CodewordBuffer, launcher: Launcher
    ) -> None:
        """From the checked words to the bit buffer."""
        p = self.parameters
        if not p.guard:
            m.d.comb += [self.may_load.eq(1), control.judgement.plausible.eq(1)]
        if not p.traces_back:
            # A lone path is stored as it is checked.
            word, stored = checker.words.payload, bits.i.payload
            m.d.comb += [bits.i.valid.eq(checker.words.valid), stored.candidate.eq(word.in_retry), control.traced.eq(0)]
            m.d.comb += [stored[name].eq(word[name]) for name in ("context", "word", "bits")]
            return
        survivors = m.submodules.survivor_memory = SurvivorRows(p) if p.is_nr else SurvivorMemory(p)
        connect(m, checker.words, survivors.i)
        connect(m, control.tracebacks, survivors.requests)
        connect(m, survivors.o, bits.i)
        if not p.guard:
            m.d.comb += control.traced.eq(survivors.done)
            return
        guard = m.submodules.guard = GuardUnit(p, self.llr_lanes)
        connect(m, flipped(self.load), guard.load)
        connect(m, launcher.admitted, guard.admitted)
        connect(m, control.tracebacks, guard.tracebacks)
        connect(m, survivors.o, guard.words)
        m.d.comb += [self.may_load.eq(guard.may_load), guard.retries.eq(control.retries)]
        m.d.comb += [control.traced.eq(guard.done), control.judgement.eq(guard.judgement)]

    def _retry(
        self,
        m: Module,
        control: AttemptControl,
        launcher: Launcher,
        datapath: Datapath,
        bits: BitBuffer | CodewordBuffer,
    ) -> None:
        p = self.parameters
        if self.strategy is None:
            m.d.comb += [launcher.retries.valid.eq(0), launcher.retries.payload.eq(0)]
            return
        queue = m.submodules.failed_blocks = Queue(layouts.retry_request(p), waiting_room(p))
        unit = m.submodules.retry_unit = self.strategy.unit()
        connect(m, control.requests, queue.i)
        connect(m, queue.o, unit.requests)
        connect(m, unit.orders, launcher.retries)
        connect(m, unit.table, flipped(self.learned))
        if p.flips:
            connect(m, datapath.best_path, bits.best_path)
            connect(m, datapath.leaves, unit.leaves)
        if p.inverts:
            connect(m, launcher.launched, unit.launched)
            for watched, watcher in zip(datapath.forks, unit.forks, strict=True):
                connect(m, watched, watcher)
