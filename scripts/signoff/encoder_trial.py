"""Rough and directed runs of an encoder, and everything that can be checked about them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from amaranth.lib import data

from dlscl import Design, load_design
from dlscl_rtl.codes.code_image import CODE_REGISTERS
from dlscl_rtl.encoder.architecture import Encoder
from dlscl_rtl.encoder.nr.jobs import SLOTS
from dlscl_rtl.front_end import pattern
from dlscl_rtl.host import table_writes
from dlscl_rtl.ports.registers import IDENTITY, REGISTERS, STATUS_REGISTER
from dlscl_rtl.spec import nr
from dlscl_sim.benches.encoder import codeword_results, draw_payloads, payload_frames
from dlscl_sim.benches.run import RESULT_STEPS, Run, SimulatedDecoder, Step
from dlscl_sim.benches.scoreboard import compare
from dlscl_sim.benches.transactions import Frame, Result
from scripts.signoff.traffic import ILLEGAL_CONTROLS

SETTLING, STEADY = 6, 3  # frames of one code that fill the pipeline, and those that then give its interval
READ = REGISTERS | {"status": STATUS_REGISTER}


class EncoderTrial:
    """`each` frames of every one of `codes` and some broken ones, shuffled, with `resets` in mid-frame in between.

    They go alone, back to back and under stalls. With `hardware.codes`, each code has the entry of its place.
    """

    def __init__(self, encoder: SimulatedDecoder, codes: list[Design], each: int, seed: int, resets: int = 3) -> None:
        self.encoder, self.seed, rng = encoder, seed, np.random.default_rng(seed)
        self._entries = len(codes) if encoder.ports.has_registers else 0
        self.frames: list[Frame] = []
        self.expected: list[Result] = []
        for number, code in enumerate(codes):
            payloads = draw_payloads(code, each, rng)
            self.frames += payload_frames(code, payloads, number if self._entries else 0)
            self.expected += codeword_results(code, payloads)
        self._timings = [timing for code in codes for timing in [Encoder(code).timing] * each]
        self._add_broken(rng)
        self.steps: list[Step] = []
        for number, part in enumerate(np.array_split(rng.permutation(len(self.frames)), resets + 1)):
            few, order = len(part) // 4, part.tolist()
            if number:
                self.steps.append(("reset", order[:4], int(rng.integers(1, 3 * self._timings[0].worst))))
            self.steps += [*encoder.tables(*codes), ("isolated", order[:few]), ("streamed", order[few : 2 * few])]
            self.steps.append(("stressed", order[2 * few :]))
            if self._entries:
                self.steps.append(("read", READ))
        self.steps.append(("streamed", [0] * (SETTLING + STEADY + 1)))

    def _add_broken(self, rng: np.random.Generator) -> None:
        sound, lanes = list(self.frames), self.encoder.ports.llrs_per_beat
        for number, at in enumerate(rng.integers(len(sound), size=min(4, len(sound) // 4 + 1))):
            beats = -(-len(sound[at].llrs) // lanes)
            wrapping = {beats + 256, beats + 512} if number == 0 else set()  # these would fool a counter that wraps
            for wrong in sorted({1, beats - 1, beats + 1, *wrapping} - {0, beats}):
                self.frames.append(replace(sound[at], llrs=np.resize(sound[at].llrs, wrong * lanes)))
                self.expected.append(Result("", length_error=True))
        layout, changes = self._illegal_controls()
        for change in changes:
            frame = sound[rng.integers(len(sound))]
            control = layout.from_bits(frame.control)
            word = layout.const({name: control[name] for name, _ in layout} | change).as_bits()
            self.frames.append(replace(frame, control=word))
            self.expected.append(Result("", control_error=True))

    def _illegal_controls(self) -> tuple[data.StructLayout, list[dict[str, int]]]:
        if count := self.encoder.design.hardware.codes:
            return pattern.CONTROL, [{"entry": entry} for entry in (self._entries, count, count + 1, 128, 255)]
        return nr.CONTROL, list(ILLEGAL_CONTROLS) if self.encoder.ports.control_bits else []

    def problems(self, **options: Any) -> list[str]:
        """Runs, and lists each codeword, cycle count and register that is not as the model says."""
        run = self.encoder.run(self.frames, self.steps, seed=self.seed, **options)
        mismatches = compare(run, self.expected, self.encoder.ports)
        return [str(mismatch) for mismatch in mismatches] or [*self._late(run), *self._miscounted(run)]

    def _late(self, run: Run) -> Iterator[str]:
        for seen in run.observations:
            if seen.mode == "isolated" and seen.frame < len(self._timings):
                timing = self._timings[seen.frame]
                if seen.cycles > timing.worst or (timing.is_exact(()) and seen.cycles != timing.worst):
                    yield f"frame {seen.frame} took {seen.cycles} cycles, and the cycle model says {timing.worst}"
        steady, interval = run.observations[-STEADY - 1 :], self._timings[0].frame_interval
        if (taken := steady[-1].cycles - steady[0].cycles) != STEADY * interval:
            yield f"{STEADY} frames took {taken} cycles, not {STEADY * interval}"

    def _miscounted(self, run: Run) -> Iterator[str]:
        readings = iter(run.registers)
        loaded = {"identity": IDENTITY, "setups": self._entries, "status": (1 << self._entries) - 1}
        sent: list[Result] = []
        for action, *arguments in self.steps:
            sent = [] if action == "reset" else sent
            sent += [self.expected[index] for index in arguments[0]] if action in RESULT_STEPS else []
            counts = {"frames": len(sent), "errors": sum(not result.payload for result in sent)}
            if action == "read" and (values := next(readings)) != (wanted := dict.fromkeys(READ, 0) | loaded | counts):
                yield f"the registers hold {values}, not {wanted}"


@dataclass
class DirectedTrial:
    """Steps that are spelled out, for a case that random traffic seldom gives."""

    encoder: SimulatedDecoder
    frames: list[Frame] = field(default_factory=list)
    expected: list[Result] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    registers: list[dict[str, int]] = field(default_factory=list)  # what its "read" steps must give

    def frame(self, code: Design, entry: int = 0, *, is_loaded: bool = True) -> int:
        """Adds a frame, and returns its number."""
        payloads = draw_payloads(code, 1, np.random.default_rng(len(self.frames)))
        self.frames += payload_frames(code, payloads, entry)
        self.expected += codeword_results(code, payloads) if is_loaded else [Result("", control_error=True)]
        return len(self.frames) - 1

    def problems(self, **options: Any) -> list[str]:
        run = self.encoder.run(self.frames, self.steps, **options)
        found = [str(mismatch) for mismatch in compare(run, self.expected, self.encoder.ports)]
        return found + [f"the registers hold {run.registers}, not {self.registers}"] * (run.registers != self.registers)


def entries_trial(encoder: SimulatedDecoder) -> DirectedTrial:
    """Each entry in turn refuses to open while a frame uses it, and once it is open is the only one unloaded."""
    table = {"length": 8, "payload": 2, "crc": "0xB", "coded": 400, "rate_matching": "repeat"}  # it outlasts the queue
    code, trial = load_design(encoder.design.to_dict() | {"code": table}), DirectedTrial(encoder)
    count = code.hardware.codes or 0
    trial.steps += encoder.tables(*[code] * count)
    for entry in range(count):
        opening, writes = [(CODE_REGISTERS["code_open"], entry)], table_writes(code, entry=entry)
        trial.steps += [("write_refused", opening, [trial.frame(code, entry)])]
        trial.steps += [("write", writes[:end]) for end in (1, 2, 3, 4, 5, -1, 1)]  # given up in each loader state
        trial.steps += [
            ("isolated", [trial.frame(code, entry, is_loaded=False)]),
            ("read", {"status": STATUS_REGISTER}),
        ]
        trial.steps.append(("write", writes))
        trial.registers.append({"status": (1 << count) - 1 ^ 1 << entry})
    return trial


def eviction_trial(encoder: SimulatedDecoder) -> DirectedTrial:
    """A new 5G code replaces the oldest while a frame of that one is still on its way to the placer."""
    sizes = [("dci", 12, 60), *(("uci", 12, 24 + number) for number in range(SLOTS))]
    oldest, *others, new = (load_design({"code": {"nr": c, "payload": a, "coded": e}}) for c, a, e in sizes)
    trial = DirectedTrial(encoder)
    trial.steps += [("streamed", [trial.frame(code) for code in codes]) for codes in ([oldest, *others], [oldest, new])]
    return trial
