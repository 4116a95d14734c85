"""Checking an encoder's Verilog against the model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from dlscl.arguments import checked
from dlscl.design.description import Design
from dlscl.design.loading import DesignLike, as_design, design_files
from dlscl.files.opening import FilePath
from dlscl.files.overwriting import refuse_overwriting
from dlscl_rtl.encoder.architecture import Encoder
from dlscl_rtl.export import encoder_verilog
from dlscl_rtl.host import control_word
from dlscl_sim.benches.run import Run, SimulatedDecoder
from dlscl_sim.benches.scoreboard import Mismatch, compare
from dlscl_sim.benches.transactions import Frame, Result
from dlscl_sim.benches.verification import DEFAULT_FRAMES, MISMATCHES_KEPT, check_run_options
from dlscl_sim.benches.verilator import read_verilog

BATCH = 500
ALONE, SETTLING, STEADY = 3, 8, 16  # frames of a batch that give the latency, and those that give the interval


@dataclass
class EncoderVerification:
    """What `verify_encoder` found.

    Attributes:
        frames: The frames that were compared.
        mismatches: Those on which RTL and model differ.
        cycles: The `latency` and the `frame_interval`, as measured.
        details: The first few mismatches. Their field "codeword" has the bits sent.
        waveform: The VCD file, if one was written.
    """

    frames: int = 0
    mismatches: int = 0
    cycles: dict[str, float] = field(default_factory=dict)
    details: list[Mismatch] = field(default_factory=list)
    waveform: str | None = None


class SimulatedEncoder(SimulatedDecoder):
    """A design's encoder under Verilator, in the decoders' bench."""

    def __init__(self, design: Design, verilog: str | None = None) -> None:
        encoder = Encoder(design)
        self.design, self.architecture, self.ports = encoder.design, encoder, encoder.ports
        self.verilog = encoder_verilog(design) if verilog is None else verilog


def draw_payloads(design: Design, count: int, rng: np.random.Generator) -> np.ndarray:
    """Random payloads `[count, A]`. Of every 25, one is all ones, one all zeros, and one has a single one."""
    payloads = rng.integers(0, 2, (count, design.scheme.payload_bits), np.uint8)
    payloads[3::25], payloads[7::25], payloads[11::25] = 1, 0, 0
    payloads[11::25, rng.integers(payloads.shape[1])] = 1
    return payloads


def payload_frames(design: Design, payloads: np.ndarray, entry: int = 0) -> list[Frame]:
    """Spare bits are ones, since they must not count. `entry` holds the code, with `hardware.codes`."""
    padded = np.pad(payloads, ((0, 0), (0, -payloads.shape[1] % 8)), constant_values=1)
    encoder = Encoder(design)
    control = control_word(design, entry=entry) if encoder.ports.control_bits else None
    worst = encoder.timing.worst + encoder.timing.frame_interval
    return [Frame(row, control, worst) for row in np.packbits(padded, axis=1, bitorder="little").view(np.int8)]


def codeword_results(design: Design, payloads: np.ndarray) -> list[Result]:
    return [Result("".join(map(str, codeword))) for codeword in design.scheme.encode(payloads)]


@checked
def verify_encoder(
    design: DesignLike,
    *,
    frames: int | None = None,
    seed: int = 0,
    verilog: FilePath | None = None,
    waveform: FilePath | None = None,
    progress: Callable[[str], None] = lambda message: None,
) -> EncoderVerification:
    """Runs random payloads through the encoder's RTL under stalls, and compares every codeword with `dlscl.encode`.

    `verilog` is a file to check in place of the design's own. `waveform` gets a VCD of the first frame that differs.
    """
    design = as_design(design)
    check_run_options(frames, seed)
    refuse_overwriting([waveform], [verilog, *design_files(design)])
    progress("generating Verilog")
    encoder = SimulatedEncoder(design, None if verilog is None else read_verilog(verilog))
    report, rng, shown = EncoderVerification(), np.random.default_rng(seed), None
    wanted = frames or DEFAULT_FRAMES
    for done in range(0, wanted, BATCH):
        payloads = draw_payloads(design, min(BATCH, wanted - done), rng)
        progress(f"simulating frames {done} to {done + len(payloads) - 1}")
        own, timed = list(range(len(payloads))), [number % len(payloads) for number in range(SETTLING + STEADY + 1)]
        steps = [*encoder.tables(), ("isolated", timed[:ALONE]), ("streamed", timed), ("stressed", own)]
        run = encoder.run(payload_frames(design, payloads), steps, seed=seed)
        mismatches = compare(run, codeword_results(design, payloads), encoder.ports)
        if shown is None or (mismatches and not report.mismatches):
            shown = payloads[mismatches[0].frame if mismatches else 0]
        report.frames += len({seen.frame for seen in run.observations if seen.result})
        report.mismatches += len(mismatches)
        for each in mismatches[: MISMATCHES_KEPT - len(report.details)]:
            report.details.append(
                replace(each, frame=done + each.frame, field=each.field.replace("payload", "codeword"))
            )
        if any(seen.result is None for seen in run.observations):
            break
        report.cycles = _cycles(run)
    if waveform is not None and shown is not None:
        progress("dumping the waveform")
        steps = [*encoder.tables(), ("isolated", [0]), ("stressed", [0, 0])]
        encoder.run(payload_frames(design, shown[None]), steps, seed=seed, waveform=Path(waveform))
        report.waveform = str(waveform)
    return report


def _cycles(run: Run) -> dict[str, float]:
    """The very first frame also sets a 5G code up, so it does not count."""
    alone, streamed = ([seen.cycles for seen in run.observations if seen.mode == m] for m in ("isolated", "streamed"))
    return {"latency": max(alone[1:]), "frame_interval": round((streamed[-1] - streamed[SETTLING]) / STEADY, 1)}
