"""Playing frames through a simulated decoder."""

import json
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from dlscl.decoding.results import Decoded
from dlscl.design.description import Design
from dlscl.errors import DlsclError
from dlscl.files.atomic import write_atomically
from dlscl_rtl.architecture import architecture_of
from dlscl_rtl.export import decoder_verilog
from dlscl_rtl.host import table_writes
from dlscl_rtl.ports.axi import STATUS
from dlscl_rtl.spec import layouts
from dlscl_sim.benches.launch import LOG, run_bench
from dlscl_sim.benches.pacing import pacing_of
from dlscl_sim.benches.transactions import Frame, Result, decoded_of, frames_of
from dlscl_sim.benches.verilator import PROBED_BLOCK, PROBED_IN_WORD_UNIT, PROBED_SIGNALS, build_simulator
from dlscl_sim.programs import log_excerpt

Step = tuple[Any, ...]  # the name of a method of `DecoderBench`, then its arguments
RESULT_STEPS = ("isolated", "streamed", "stressed")


def frames_sent(step: Step) -> list[tuple[int, str]]:
    """The frames of a step that give a result, each with its mode."""
    match step:
        case ("write_beside", _, *inner):
            return frames_sent(tuple(inner))
        case ("write_refused", _, frames):
            return [(index, step[0]) for index in frames]
    return [(index, step[0]) for index in step[1]] if step[0] in RESULT_STEPS else []


@dataclass(frozen=True)
class Observation:
    """A frame's result in one step of a run. `result` is None if it never came."""

    frame: int
    mode: str
    result: Result | None
    cycles: int = 0  # the latency of an isolated frame, else the time from the start of its step to its result
    fault: str | None = None  # how the ports broke their protocol
    accepted: int | None = None  # for a pipeline: when the frame was taken, on the same clock as `cycles`


@dataclass
class Run:
    observations: list[Observation] = field(default_factory=list)  # in the order in which the frames were sent
    probes: list[list[int]] = field(default_factory=list)  # the step and the list, as `probed` notes them
    registers: list[dict[str, int]] = field(default_factory=list)


class SimulatedDecoder:
    """A design's decoder under Verilator: its own Verilog, or the `verilog` that claims to be it."""

    def __init__(self, design: Design, verilog: str | None = None) -> None:
        self.design, self.architecture = design, architecture_of(design)
        self.ports = self.architecture.ports
        self.verilog = decoder_verilog(design) if verilog is None else verilog

    def tables(self, *designs: Design) -> list[Step]:
        """The steps that load a decoder's tables or codes: the design's own, or those of `designs`."""
        return [("write", table_writes(*designs or [self.design]))] if self.ports.has_registers else []

    def run(
        self,
        frames: Sequence[Frame],
        steps: Sequence[Step],
        *,
        seed: int = 0,
        waveform: Path | None = None,
        coverage: Path | None = None,
        plusargs: Sequence[str] = (),
    ) -> Run:
        top = self.design.hardware.name
        simulator = build_simulator(self.verilog, top, trace=waveform is not None, coverage=coverage is not None)
        with tempfile.TemporaryDirectory(prefix="dlscl-") as name:
            folder = Path(name)
            plan = self._plan(frames, steps, seed)
            arguments = [*plusargs, *["--trace"] * (waveform is not None)]
            passed = run_bench(simulator, top, f"{__package__}.decoder_bench", plan, folder, arguments=arguments)
            log = folder / "records.jsonl"
            records = [json.loads(line) for line in log.read_text().splitlines()] if log.exists() else []
            if not records:
                raise DlsclError(f"the bench did not start:\n{log_excerpt(folder / LOG)}")
            if port := records[0].get("missing"):
                raise DlsclError(f"module {top} is not this design's decoder: it has no port {port}")
            if not passed:
                records.append({"fault": f"the simulation broke off:\n{log_excerpt(folder / LOG)}"})
            for target, source in ((waveform, folder / "dump.vcd"), (coverage, folder / "coverage.dat")):
                if target and source.exists():
                    write_atomically(target, source.read_bytes())
        return self._read(records, steps)

    def _plan(self, frames: Sequence[Frame], steps: Sequence[Step], seed: int) -> dict[str, Any]:
        architecture = self.architecture
        timing, in_flight, pacing = architecture.timing, architecture.in_flight, pacing_of(architecture)
        slowest = pacing.contenders * max([timing.worst, *(frame.worst for frame in frames)])
        beats = [frame.beats(self.ports) for frame in frames]
        most_beats = max(map(len, beats), default=0)
        # A lone frame's retries need no tag to tell whose they are.
        optional: tuple[str, ...] = ("trace_tag", "trace_segment") if in_flight == 1 else ()
        optional += () if self.design.code.any_rnti else ("rnti",)  # Verilog from release 0.1 has no such port
        ports = {name: member.shape for name, member in self.ports.members().items() if name not in optional}
        return {
            "seed": seed,
            "ports": {"clk": 1, "rst": 1, **ports},
            "measures": [name for name, _ in self.ports.measures],
            "attempts_offset": STATUS["attempts"].offset,
            "probe": self._probe(),
            **pacing.timeline,
            "contenders": pacing.contenders,
            "in_order": architecture.keeps_order,
            "in_flight": in_flight,
            "capacity": architecture.capacity,
            "hold": pacing.hold,
            "quiet": timing.first_attempt,
            # Long enough for two segments, a 5G setup, and the bench's own pauses.
            "patience": 3 * slowest + pacing.hold + 3000 + 30 * timing.first_attempt + 64 * most_beats,
            "frames": [
                {"beats": [f"{beat:x}" for beat in own], "control": frame.control}
                for frame, own in zip(frames, beats, strict=True)
            ],
            "steps": steps,
        }

    def _probe(self) -> dict[str, Any] | None:
        if not (core := self.architecture.core):
            return None
        return {
            "path": PROBED_IN_WORD_UNIT if core.word_unit else PROBED_BLOCK,
            "signals": PROBED_SIGNALS,
            "mask": layouts.visit(core.at_nodes).const({"opens": 1, "closes": 1}).as_bits(),
        }

    def _read(self, records: list[dict[str, Any]], steps: Sequence[Step]) -> Run:
        """A fault counts against the next result, or the last. After a hang, the first missing result is listed."""
        run, fault, by_number = Run(), None, {}
        for record in records:
            fault = fault or record.get("fault")
            if "registers" in record:
                run.registers.append(record["registers"])
            if "probes" in record:
                run.probes = record["probes"]
            if "frame" in record:
                result = Result.observed(record, self.ports)
                by_number[record["number"]] = Observation(
                    record["frame"], record["mode"], result, record["cycles"], fault, record["accepted"]
                )
                fault = None
        run.observations = [by_number[number] for number in sorted(by_number)]
        wanted = [sent for step in steps for sent in frames_sent(step)]
        seen = [(each.frame, each.mode) for each in run.observations]
        if missing := next((sent for sent, came in zip_longest(wanted, seen) if sent != came), None):
            run.observations.append(Observation(missing[0], missing[1], None, fault=fault or "no result came"))
        elif fault and wanted:
            run.observations.append(Observation(*wanted[-1], None, fault=fault))
        return run


_own_decoder = lru_cache(maxsize=1)(SimulatedDecoder)


def decode_quantised(design: Design, llrs: np.ndarray) -> Decoded:
    """Decodes channel LLRs `[frames, E]` with the simulated RTL."""
    decoder = _own_decoder(design)
    run = decoder.run(frames_of(design, llrs), [*decoder.tables(), ("streamed", list(range(len(llrs))))])
    for observation in run.observations:
        if observation.fault:
            raise DlsclError(f"the RTL failed on frame {observation.frame}: {observation.fault}")
    return decoded_of(design, [each.result for each in run.observations if each.result])
