"""The top level of an unrolled decoder."""

from amaranth import Module, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import connect

from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.ports.axi import PORT_LINES, attach
from dlscl_rtl.results.result_buffer import ResultBuffer
from dlscl_rtl.unrolled.checker import WordChecker
from dlscl_rtl.unrolled.delay import later, valid_later
from dlscl_rtl.unrolled.intake import WideIntake
from dlscl_rtl.unrolled.launcher import RingLauncher
from dlscl_rtl.unrolled.parameters import UnrolledParameters
from dlscl_rtl.unrolled.planner import RetryPlanner
from dlscl_rtl.unrolled.retry_controller import RetryController
from dlscl_rtl.unrolled.timing import NOTICE, UnrolledTiming
from dlscl_rtl.unrolled.tree import UnrolledTree


class UnrolledDecoder(wiring.Component):
    __doc__ = f"""An unrolled decoder for one polar code, behind AXI4-Stream ports. A frame is one beat, as is a result.

    The pipeline is a ring of pipeline slots that never stalls. A frame that fails keeps its slot and goes round again,
    and the input is ready only for a slot that is free. Every result equals `decode_reference`.

    Ports:{PORT_LINES}
    """

    def __init__(self, parameters: UnrolledParameters) -> None:
        self.parameters, self.timing = parameters, UnrolledTiming(parameters)
        super().__init__(parameters.ports.members())

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, timing = self.parameters, self.timing
        intake = m.submodules.intake = WideIntake(p)
        tree = m.submodules.tree = UnrolledTree(p)
        checker = m.submodules.word_checker = WordChecker(p.code)
        controller = m.submodules.retry_controller = RetryController(p, lap=timing.lap, rows=timing.rows)
        buffer = m.submodules.result_buffer = ResultBuffer(p.result, timing.rows)
        m.d.comb += [checker.codeword.eq(tree.codeword), buffer.admitted.eq(intake.o.valid)]
        m.d.comb += [controller.payload.eq(checker.payload), controller.passed.eq(checker.passed)]
        connect(m, controller.o, buffer.i)

        if p.retries:
            is_taken, trace = self._close_ring(m, intake, tree, controller)
        else:
            is_taken, trace = 0, pulses(p.ports.trace).create(path=("no_trace",))
            m.d.comb += [tree.llrs.eq(intake.llrs), tree.phase.eq(intake.phase)]
            m.d.comb += controller.i.valid.eq(valid_later(m, intake.o.valid, "decoding", timing.checked))
            m.d.comb += controller.i.payload.frame.eq(later(m, intake.o.payload, "frames", timing.checked))
        m.d.comb += intake.is_open.eq(buffer.has_room & ~is_taken)
        attach(m, self, intake.i, self._beats(m, buffer.o), trace)
        return m

    def _close_ring(
        self, m: Module, intake: WideIntake, tree: UnrolledTree, controller: RetryController
    ) -> tuple[Value, wiring.PureInterface]:
        """Returns whether a retry takes the pipeline slot that the intake would offer next, and the trace."""
        p, timing = self.parameters, self.timing
        assert p.retries
        launcher = m.submodules.launcher = RingLauncher(p, timing.lap)
        planner = m.submodules.planner = RetryPlanner(p.retries, lap=timing.lap, interval=p.interval)
        connect(m, intake.o, launcher.frames)
        m.d.comb += [launcher.llrs.eq(intake.llrs), tree.llrs.eq(launcher.o_llrs), planner.gaps.eq(tree.gaps)]
        m.d.comb += tree.flips.eq(launcher.o.payload.attempt.flips)
        m.d.comb += tree.phase.eq(delayed(m, intake.phase, "phase"))

        # A job travels beside the tree, and reaches the planner and the retry controller when they need it.
        valid, job, time = launcher.o.valid, launcher.o.payload, 0
        for arrival, name in sorted([(timing.gapped, "planner"), (timing.checked, "controller")]):
            valid = valid_later(m, valid, f"valid_to_{name}", arrival - time)
            job, time = later(m, job, f"jobs_to_{name}", arrival - time), arrival
            port, payload = (planner.i, job.attempt) if name == "planner" else (controller.i, job)
            m.d.comb += [port.valid.eq(valid), port.payload.eq(payload)]

        due = timing.lap - RingLauncher.LATENCY
        is_taken = valid_later(m, controller.again, "failed", timing.lap - NOTICE - timing.judged)
        m.d.comb += [
            launcher.is_retry_next.eq(valid_later(m, is_taken, "returning", WideIntake.LATENCY)),
            launcher.retries.frame.tag.eq(later(m, job.frame.tag, "tags", due - time)),
            launcher.retries.attempt.eq(later(m, planner.o, "next_attempts", due - timing.planned)),
        ]
        return is_taken, launcher.trace

    def _beats(self, m: Module, results: stream.Interface) -> stream.Interface:
        beats = stream.Signature(self.parameters.ports.result).create(path=("beats",))
        result, beat, status = results.payload, beats.payload, beats.payload.summary.status
        m.d.comb += [beats.valid.eq(results.valid), results.ready.eq(beats.ready)]
        m.d.comb += [beat.data.eq(result.payload), beat.last.eq(1), beat.summary.tag.eq(result.frame.tag)]
        m.d.comb += [status.crc_ok.eq(result.crc_ok), status.attempts.eq(result.attempts)]
        m.d.comb += [status.erased.eq(result.frame.erased), status.length_error.eq(result.frame.length_error)]
        return beats
