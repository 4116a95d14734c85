"""Checking a decoder's Verilog against the model."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from dlscl.arguments import checked
from dlscl.decoding.results import Decoded, joined
from dlscl.design.description import Design
from dlscl.design.loading import DesignLike, as_design, design_files, varied
from dlscl.errors import DlsclError
from dlscl.files.atomic import write_atomically
from dlscl.files.opening import FilePath
from dlscl.files.overwriting import refuse_overwriting
from dlscl.frames import decode_chunks, quantise_array
from dlscl.kernels import decode_frames
from dlscl.reference import decode_reference
from dlscl.scaling import Scale
from dlscl_sim.benches import stimuli
from dlscl_sim.benches.cycles import CycleCounts, cycle_counts
from dlscl_sim.benches.lockstep import first_difference
from dlscl_sim.benches.run import Run, SimulatedDecoder, decode_quantised
from dlscl_sim.benches.scoreboard import Mismatch, compare
from dlscl_sim.benches.transactions import Result, frames_of, results_of
from dlscl_sim.benches.verilator import read_verilog

DEFAULT_FRAMES = 200
MAX_FRAMES = 10**7
MISMATCHES_KEPT = 20
_CLEAN = 6  # clean frames around each batch: they give the cycles of a first attempt, and of a stream


@dataclass
class Verification:
    """What `verify` found.

    Attributes:
        frames: The frames that were compared.
        mismatches: Those on which RTL and model differ. The decoder is right if this is 0.
        retried: Frames that needed a retry.
        mended_by_last_retry: Frames that passed at the last retry allowed.
        not_mended: Frames that were retried and never passed.
        nested: Frames with a retry that inverted more than one pruning.
        cycles: Latencies and frame intervals as measured, among them `first_attempt` and `sustained`.
        ebn0_db: Where the frames were drawn, or None if they were given.
        details: The first few mismatches. A frame of -1 is one of the bench's own clean ones.
        first_node: Where the first frame that differs parts from the model.
        replay: The file that holds that frame's LLRs, if one was written.
        waveform: The VCD file, if one was written.
    """

    frames: int = 0
    mismatches: int = 0
    retried: int = 0
    mended_by_last_retry: int = 0
    not_mended: int = 0
    nested: int = 0
    cycles: dict[str, float] = field(default_factory=dict)
    ebn0_db: float | None = None
    details: list[Mismatch] = field(default_factory=list)
    first_node: str | None = None
    replay: str | None = None
    waveform: str | None = None


@checked
def verify(
    design: DesignLike,
    *,
    frames: int | None = None,
    ebn0_db: float | None = None,
    seed: int = 0,
    llrs: ArrayLike | None = None,
    verilog: FilePath | None = None,
    replay: FilePath | None = None,
    waveform: FilePath | None = None,
) -> Verification:
    """Runs frames through the RTL and the reference decoder, and compares every result.

    The frames are real `llrs`, or are drawn at `ebn0_db`; by default at a noise level that makes many retries, with
    edge cases mixed in. `verilog` is a file to check in place of the design's own. The first frame that differs is
    saved to `replay`, and `waveform` gets a VCD of it.
    """
    design = as_design(design)
    chunks = None if llrs is None else quantise_array(design, llrs)
    return verify_chunks(design, chunks, frames, ebn0_db, seed, verilog, replay, waveform)


@checked
def decode_rtl(design: DesignLike, llrs: ArrayLike, *, scale: Scale = 1.0, opposite_sign: bool = False) -> Decoded:
    """`dlscl.decode`, by the simulated RTL."""
    design = as_design(design)
    chunks = quantise_array(design, llrs, scale=scale, opposite_sign=opposite_sign)
    return joined(decode_chunks(design, chunks, decode_quantised))


def verify_chunks(
    design: Design,
    chunks: Iterable[np.ndarray] | None,
    frames: int | None,
    ebn0_db: float | None,
    seed: int,
    verilog: FilePath | None,
    replay: FilePath | None,
    waveform: FilePath | None,
    progress: Callable[[str], None] = lambda message: None,
) -> Verification:
    """`verify`, for chunks of channel LLRs."""
    check_run_options(frames, seed)
    if chunks is not None and ebn0_db is not None:
        raise DlsclError("give either LLRs or an Eb/N0 to draw them at, not both")
    refuse_overwriting([replay, waveform], [verilog, *design_files(design)])
    progress("generating Verilog")
    decoder = SimulatedDecoder(design, None if verilog is None else read_verilog(verilog))
    report, shown = Verification(ebn0_db=ebn0_db), None
    cycles = cycle_counts(decoder.architecture, sets_codes_up=design.code.nr is not None)
    if chunks is None:
        report.ebn0_db = stimuli.hard_ebn0(design) if ebn0_db is None else ebn0_db
        chunks = _drawn(
            design, frames or DEFAULT_FRAMES, cycles.batch, report.ebn0_db, seed, edge_cases=ebn0_db is None
        )

    for batch in _batches(chunks, frames, cycles.batch):
        progress(f"simulating frames {report.frames} to {report.frames + len(batch) - 1}")
        llrs = np.concatenate([batch, stimuli.clean_frames(design, _CLEAN, np.random.default_rng(seed))])
        run, expected = _play(decoder, llrs, cycles, seed)
        mismatches = compare(run, expected, decoder.ports)
        if shown is None or (mismatches and not report.mismatches):
            shown = llrs[mismatches[0].frame if mismatches else 0]
        _tally(report, design, expected[: len(batch)], mismatches, cycles.add(run, len(batch)))
        report.nested += _nested(design, batch, expected)
        if any(seen.result is None for seen in run.observations):
            break
    if shown is None:
        raise DlsclError("there were no frames to verify, and no frames prove nothing")
    report.cycles = cycles.summary()

    if report.mismatches:
        progress("looking for the first node that differs")
        report.first_node = first_difference(decoder, shown)
    if report.mismatches and replay is not None:
        write_atomically(replay, " ".join(map(repr, (shown / design.numbers.input_scale).tolist())) + "\n")
        report.replay = str(replay)
    if waveform is not None:
        progress("dumping the waveform")
        steps = [*decoder.tables(), ("isolated", [0]), ("stressed", [0, 0])]
        decoder.run(frames_of(design, shown[None]), steps, seed=seed, waveform=Path(waveform))
        report.waveform = str(waveform)
    return report


def check_run_options(frames: int | None, seed: int) -> None:
    if frames is not None and not 1 <= frames <= MAX_FRAMES:
        raise DlsclError(f"the number of frames must be from 1 to {MAX_FRAMES}, not {frames}: no frames prove nothing")
    if seed < 0:
        raise DlsclError(f"the seed must not be negative, and is {seed}")


def _drawn(
    design: Design, count: int, batch: int, ebn0_db: float, seed: int, *, edge_cases: bool
) -> Iterator[np.ndarray]:
    rng = np.random.default_rng(seed)
    for done in range(0, count, batch):
        llrs = stimuli.noisy_frames(design, min(batch, count - done), ebn0_db, rng)
        yield stimuli.with_edge_cases(design, llrs, rng) if edge_cases else llrs


def _batches(chunks: Iterable[np.ndarray], limit: int | None, batch: int) -> Iterator[np.ndarray]:
    left = MAX_FRAMES if limit is None else limit
    for chunk in chunks:
        for at in range(0, min(left, len(chunk)), batch):
            yield chunk[:left][at : at + batch]
        if (left := left - len(chunk)) <= 0:
            return


def _play(decoder: SimulatedDecoder, llrs: np.ndarray, cycles: CycleCounts, seed: int) -> tuple[Run, list[Result]]:
    count = len(llrs) - _CLEAN
    own, clean = list(range(count)), list(range(count, len(llrs)))
    steps = [*decoder.tables(), *cycles.steps(own, clean)]
    with ThreadPoolExecutor(1) as pool:
        golden = pool.submit(decode_reference, decoder.design, llrs)
        run = decoder.run(frames_of(decoder.design, llrs), steps, seed=seed)
        return run, results_of(golden.result())


def _nested(design: Design, llrs: np.ndarray, expected: list[Result]) -> int:
    """Until a retry builds on another, a decoder that cannot nest tries the very same positions."""
    if design.decoder.strategy != "prune":
        return 0
    flat = results_of(decode_frames(varied(design, {"decoder.depth": 1}), llrs))
    return sum(shallow.flips != deep.flips for shallow, deep in zip(flat, expected, strict=False))


def _tally(
    report: Verification, design: Design, expected: list[Result], mismatches: list[Mismatch], reached: int
) -> None:
    """Adds a batch to the report, of which the run has `reached` some frames."""
    own = [replace(each, frame=report.frames + each.frame) for each in mismatches if each.frame < len(expected)]
    own = own or [replace(each, frame=-1) for each in mismatches[:1]]
    report.mismatches += len(own)
    report.details += own[: MISMATCHES_KEPT - len(report.details)]
    results, last = expected[:reached], design.retry_limit + 1
    report.frames += reached
    report.retried += sum(result.attempts > 1 for result in results)
    report.not_mended += sum(result.attempts > 1 and not result.crc_ok for result in results)
    report.mended_by_last_retry += sum(result.attempts == last > 1 and result.crc_ok for result in results)
