"""Rough traffic for one decoder: hard frames and broken ones, each with its expected result."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from amaranth.lib import data

from dlscl import Design
from dlscl.codes.polar import polar_transform
from dlscl.kernels import decode_frames
from dlscl_rtl.front_end import pattern
from dlscl_rtl.sizing import port_parameters
from dlscl_rtl.spec.nr import CONTROL
from dlscl_sim.benches import stimuli
from dlscl_sim.benches.transactions import Frame, Result, frames_of, results_of

BROKEN_SHARE = 0.04
ILLEGAL_CONTROLS = (
    {"channel": 3},
    {"reserved": 1},
    {"reserved": 2},
    {"sidelink": 3},
    {"channel": 0, "payload": 32, "coded": 864, "early_stop": 1},
    {"channel": 2, "payload": 40, "coded": 108, "sidelink": 1},
    {"channel": 2, "payload": 40, "coded": 108, "any_rnti": 1},
    {"channel": 1, "payload": 40, "coded": 108, "sidelink": 1, "any_rnti": 1},
    {"channel": 1, "payload": 11, "coded": 108, "sidelink": 1},
    {"channel": 1, "payload": 40, "coded": 4097, "sidelink": 2},
    {"payload": 0},
    {"payload": 1707},
    {"payload": 2048 + 20},
    {"coded": 17},
    {"coded": 16386},
    {"coded": 32768 + 864},
    {"channel": 0, "payload": 33, "coded": 864},
    {"channel": 0, "payload": 32, "coded": 865},
    {"channel": 1, "payload": 141, "coded": 432},
    {"channel": 1, "payload": 40, "coded": 63},
    {"channel": 2, "payload": 11, "coded": 100},
    {"channel": 2, "payload": 12, "coded": 20},
    {"channel": 2, "payload": 100, "coded": 8193},
)


def _with_other_levels(design: Design, llrs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """`llrs` with the magnitudes of one frame in four gathered around a level of that frame's own.

    The guard calibrates itself on a frame's histogram, and at a single Eb/N0 the same few bins are always the fullest.
    """
    limit, result = int(design.numbers.input_limit), llrs.copy()

    def level() -> float:
        return min((2 * limit) ** rng.random(), limit)

    for row in result[2::6]:
        row[:] = np.sign(row) * np.minimum(np.rint(level() * rng.lognormal(0, 0.25, len(row))), limit)
    # Two wrong signs put a word's distance near three quarters of the level, where the guard's bonus ends.
    for row in result[3::12]:
        magnitudes = np.full(len(row), round(level()))
        magnitudes[rng.choice(len(row), 2, replace=False)] = -int(0.7 * magnitudes[0]), -rng.integers(1, 4)
        row[:] = np.sign(stimuli.clean_frames(design, 1, rng)[0]) * magnitudes
    # Too few LLRs for any evidence give the steepest slope, with which a few wrong signs saturate the margin.
    for row in result[5::24]:
        row[:] = limit * rng.choice([-1, 1], len(row)) * (rng.permutation(len(row)) < len(design.polar.information) - 6)
    return result


@dataclass
class Traffic:
    """`designs` holds the design that each sound frame was made with, and None for a broken one."""

    frames: list[Frame] = field(default_factory=list)
    expected: list[Result] = field(default_factory=list)
    designs: list[Design | None] = field(default_factory=list)

    def add(self, design: Design, count: int, rng: np.random.Generator, *, rough: bool = True, entry: int = 0) -> None:
        """Noisy frames, and if `rough`, edge cases and lanes beyond the input's range among them."""
        llrs = stimuli.noisy_frames(design, count, stimuli.hard_ebn0(design), rng)
        lanes = llrs
        if rough:
            llrs = stimuli.with_edge_cases(design, llrs, rng, spacing=min(6, count), first=len(set(self.designs)))
            if design.decoder.guard:
                llrs = _with_other_levels(design, llrs, rng)
            top = 1 << port_parameters(design).lane_bits - 1
            beyond = np.where(llrs < 0, rng.integers(-top, llrs.min() + 1, llrs.shape), top - 1)
            lanes = np.where((abs(llrs) == design.numbers.input_limit) & (rng.random(llrs.shape) < 0.3), beyond, llrs)
        self._add_sound(design, llrs, lanes, entry)

    def add_doubtful_bits(self, design: Design, each: int, rng: np.random.Generator) -> None:
        """For each information bit, frames in which it alone is in doubt. Their CRC is random, so all retries follow.

        Noise seldom makes a reliable bit's fork the first to be inverted. One frame in four is faint throughout,
        since the last forks are otherwise tried only with saturated gaps.
        """
        code, limit = design.polar, int(design.numbers.input_limit)
        positions = np.repeat(code.information, each)
        sent = polar_transform(rng.integers(0, 2, (len(positions), code.length), np.uint8) * code.is_information)
        is_weak = polar_transform(np.eye(code.length, dtype=np.uint8)[positions]) == 1  # the code bits that it feeds
        magnitudes = np.where(is_weak, rng.integers(0, 3, sent.shape), rng.integers(limit // 4, limit + 1, sent.shape))
        magnitudes[::4] = rng.integers(2, 6, magnitudes[::4].shape)
        llrs = np.where(sent, -magnitudes, magnitudes).astype(np.int16)
        self._add_sound(design, llrs, llrs)

    def add_broken(self, per_beat: int, rng: np.random.Generator) -> None:
        """Frames whose `tlast` is early or late, and if the decoder takes a control word, frames with a bad one."""
        sound = len(self.frames)
        for number in range(max(4, int(BROKEN_SHARE * sound))):
            frame = self.frames[rng.integers(sound)]
            beats = -(-len(frame.llrs) // per_beat)
            wrong = [n for n in (1, beats - 1, beats + 1, 2 * beats, 3 * beats + 1) if n not in (0, beats)]
            self._add_refused(
                replace(frame, llrs=np.resize(frame.llrs, per_beat * wrong[number % len(wrong)])), "length"
            )
        layout, changes = self._illegal_controls()
        for change in changes:
            frame = self.frames[rng.integers(sound)]
            control = layout.from_bits(frame.control)
            word = layout.const({name: control[name] for name, _ in layout} | change).as_bits()
            self._add_refused(replace(frame, control=word), "control")

    def add_stray_rntis(self, rng: np.random.Generator) -> None:
        """Fills the control word's RNTI with noise wherever it must be ignored."""
        for index, (frame, design) in enumerate(zip(self.frames, self.designs, strict=True)):
            if design and frame.control is not None and (design.code.nr != "dci" or design.code.any_rnti):
                noise = int(rng.integers(1 << 16)) << CONTROL["rnti"].offset
                self.frames[index] = replace(frame, control=frame.control ^ noise)

    def _illegal_controls(self) -> tuple[data.StructLayout, Sequence[dict[str, int]]]:
        design = next(design for design in self.designs if design)
        if not (codes := design.hardware.codes):
            return CONTROL, ILLEGAL_CONTROLS if design.code.nr else ()
        used = {pattern.CONTROL.from_bits(frame.control).entry for frame in self.frames}
        return pattern.CONTROL, [{"entry": entry} for entry in (*range(codes + 1), 128, 255) if entry not in used]

    def _add_sound(self, design: Design, llrs: np.ndarray, lanes: np.ndarray, entry: int = 0) -> None:
        self.frames += frames_of(design, lanes, entry)
        self.expected += results_of(decode_frames(design, llrs))
        self.designs += [design] * len(llrs)

    def _add_refused(self, frame: Frame, cause: str) -> None:
        self.frames.append(frame)
        self.expected.append(Result("", length_error=cause == "length", control_error=cause == "control"))
        self.designs.append(None)
