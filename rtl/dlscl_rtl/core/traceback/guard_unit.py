"""The guard's blocks, fitted to the core."""

from functools import cache
from typing import NamedTuple

from amaranth import Cat, Fragment, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl.decoding.arithmetic import FixedPoint
from dlscl_rtl.core.channel_buffer import gather_word
from dlscl_rtl.guard.calibrator import Calibrator
from dlscl_rtl.guard.distance_meter import DistanceMeter
from dlscl_rtl.guard.formats import GuardFormats
from dlscl_rtl.guard.judge import Judge
from dlscl_rtl.logic.gates import named, one_hot
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, Ram, delayed
from dlscl_rtl.logic.streaming_encoder import StreamingEncoder, streamed_word
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters


def _formats(p: CoreParameters) -> GuardFormats:
    return GuardFormats(FixedPoint(p.channel_bits, 0, p.llr_bits, p.metric_bits), p.length)


class GuardCycles(NamedTuple):
    calibration: int  # from a block's last write until it can be judged
    interval: int  # the least time from one block's calibration to the next
    judgement: int  # from a traceback's end to its judgement


@cache
def guard_cycles(p: CoreParameters) -> GuardCycles:
    calibrator, meter = Calibrator(_formats(p), lanes=1), DistanceMeter(_formats(p), lanes=p.pes)
    for block in (calibrator, meter):
        Fragment.get(block, None)  # Amaranth warns of a block that is never elaborated
    judgement = StreamingEncoder.DELAY + meter.latency + Judge.latency
    return GuardCycles(calibrator.latency + 2, calibrator.interval, judgement)


class GuardUnit(wiring.Component):
    """Judges each path that is traced back, as `BlockGuard` does.

    A block is calibrated from its LLRs as they load, and that ends while its first attempt runs. A path is encoded
    and held against the channel while it is traced back, so the guard adds only its pipeline to a frame's cycles, and
    the frozen words that a traceback would skip. It has its own copy of the LLRs, and so never holds the PE tree up.

    Ports:
        load: The next block's LLRs.
        loading: Its bank.
        may_load: A block may begin to load.
        traced: The word of u that is being traced back. Its `path` is steady until `done`.
        encoded: The same word of the codeword, `StreamingEncoder.DELAY` cycles later.
        retries: The retries before that path, steady until `done`.
        done: A pulse for each traceback.
        judgement: What the guard makes of that path, from then on.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "load": In(pulses(layouts.channel_write(p))),
                "loading": In(p.banks),
                "may_load": Out(1),
                "traced": In(layouts.traced_word(p)),
                "encoded": In(pulses(streamed_word(p.words, p.pes))),
                "retries": In(p.retry_count),
                "done": Out(1),
                "judgement": Out(layouts.judgement(p)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, formats = self.parameters, _formats(self.parameters)
        traced = self.traced.path
        calibrated, block = self._calibrate(m)
        meter = self._measure(m)

        # A short block can be traced back before its calibration is done. Its distance then waits here.
        waiting = Signal()
        distance = named(m, Mux(waiting, delayed(m, meter.distance, "kept", enable=meter.done), meter.distance), "own")
        m.d.sync += waiting.eq((waiting | meter.done) & ~calibrated)
        best_distances = PerFrame(m, "best_distances", formats.distance, len(p.banks))
        best_distances.write(traced.bank, meter.distance, enable=meter.done & ~traced.candidate)
        judge = m.submodules.judge = Judge(formats, list_size=p.list_size, retries=p.retries)
        m.d.comb += [
            judge.valid.eq((waiting | meter.done) & calibrated),
            judge.calibration.eq(block.calibration),
            judge.has_rnti.eq(block.has_rnti),
            judge.distance.eq(distance),
            judge.best_distance.eq(Mux(traced.candidate, best_distances.read(traced.bank), distance)),
            judge.attempt.eq(self.retries),
            self.done.eq(judge.done),
            self.judgement.plausible.eq(judge.plausible),
            self.judgement.measures.eq(judge.measures),
        ]
        return m

    def _calibrate(self, m: Module) -> tuple[Value, data.View]:
        """Calibrates the block that loads. Returns whether the one that is traced is done, and its record."""
        loading, wanted = self.loading, self.traced.path.bank
        p, formats = self.parameters, _formats(self.parameters)
        tag = data.StructLayout({"bank": loading.shape(), "has_rnti": 1})
        calibrator = m.submodules.calibrator = Calibrator(formats, lanes=p.load_lanes, tag=tag)
        valid, load = delayed(m, self.load.valid, "valid", reset=True), delayed(m, self.load.payload, "written")
        m.d.comb += [
            calibrator.valid.eq(valid),
            calibrator.magnitudes.eq(Cat(llr.magnitude for llr in load.llrs)),
            calibrator.counted.eq(load.counts),
            calibrator.last.eq(load.last),
            calibrator.information_bits.eq(load.information_bits),
            calibrator.tag.eq(Cat(delayed(m, loading, "loading"), load.has_rnti)),
            self.may_load.eq(calibrator.ready & ~(valid & load.last)),
        ]
        record = data.StructLayout({"calibration": formats.calibration, "has_rnti": 1})
        records, done = PerFrame(m, "calibrations", record, len(p.banks)), calibrator.done_tag
        records.write(done.bank, Cat(calibrator.calibration, done.has_rnti), enable=calibrator.done)
        # A bank's bit toggles when it is asked for, and back when it is answered.
        pending = Signal(len(p.banks))
        asked = one_hot(calibrator.tag.bank, len(pending), enable=valid & load.last)
        m.d.sync += pending.eq(pending ^ asked ^ one_hot(done.bank, len(pending), enable=calibrator.done))
        return ~pending.bit_select(wanted, 1), records.read(wanted)

    def _measure(self, m: Module) -> DistanceMeter:
        p, traced, encoded = self.parameters, self.traced, self.encoded.payload
        ram = Ram(m, "llrs", layouts.channel_word(p), len(p.banks) * p.words, in_block_ram=True)
        is_whole, row, llrs = gather_word(m, p, self.load)
        ram.write(Cat(row, self.loading), llrs, enable=is_whole)
        channel = delayed(m, ram.read(Cat(traced.word, traced.path.bank)), "channel")

        meter = m.submodules.distance_meter = DistanceMeter(_formats(p), lanes=p.pes)
        m.d.comb += [
            meter.valid.eq(self.encoded.valid),
            meter.first.eq(encoded.word == encoded.last_word),
            meter.last.eq(encoded.word == 0),
            meter.bits.eq(encoded.bits),
            meter.signs.eq(Cat(llr.sign for llr in channel)),
            meter.magnitudes.eq(Cat(llr.magnitude for llr in channel)),
        ]
        return meter
