"""Source, encoder, channel and decoder as one endless, numbered sequence of frames."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dlscl.channel import noise_sigma
from dlscl.kernels.blocks import BlockDecoder
from dlscl.kernels.layout import lane_bits, pick_bits, pick_lanes
from dlscl.kernels.link_noise import LinkNoise
from dlscl.kernels.noise import Noise
from dlscl.kernels.rate_matching import RateMatcher
from dlscl.kernels.retries import WORKING_VALUES, retry
from dlscl.kernels.source import Source
from dlscl.kernels.vectors import LANES
from dlscl.link import PLAIN, Link
from dlscl.workload import first_operations, retry_operations

if TYPE_CHECKING:
    from dlscl.design.description import Design

SLICE_VALUES = 2**21  # LLRs that pass from stage to stage at a time
CHUNK_VALUES = 2**25  # LLRs in a worker's task: enough failures to fill the lanes of retries
FIRST_CHUNK = 1024
TIE = 1e-9  # what rounding leaves of a sum of LLRs that cancel


class Counts(NamedTuple):
    frames: int = 0
    frame_errors: int = 0  # a wrong payload or RNTI, or a failed CRC
    undetected: int = 0  # a wrong payload or RNTI that passed the CRC
    bit_errors: int = 0
    retries: int = 0
    ml_errors: int = 0  # undetected errors that a maximum-likelihood decoder makes too
    operations: int = 0  # f and g

    def plus(self, other: "Counts") -> "Counts":
        return Counts(*(int(a + b) for a, b in zip(self, other, strict=True)))


class Failures(NamedTuple):
    """Blocks whose first attempt failed the CRC or the guard, or for a search gave a wrong word."""

    llrs: np.ndarray  # [blocks, N]
    best: np.ndarray  # [blocks, N] u of the best path
    truth: np.ndarray  # [blocks, N] u as it was sent


def needs_retry(design: "Design", passed: np.ndarray, bits: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Which blocks are `Failures`. Only a search can correct a wrong word that passed."""
    return np.asarray((bits != truth).any(axis=-1) if design.decoder.strategy == "search" else ~passed)


class _Suspects(NamedTuple):
    """Frames that the first attempt did not get right."""

    llrs: np.ndarray  # [frames, C, N]
    bits: np.ndarray
    truth: np.ndarray
    passed: np.ndarray  # [frames, C]
    heard: np.ndarray  # [frames] not erased
    numbers: np.ndarray  # [frames]


class Chain:
    """A frame's payload and noise depend only on the code, the link, Eb/N0, `seed`, `stream` and the frame's number.

    Streams are independent, which keeps training apart from testing. At `amplitude` 0 only noise is received.
    """

    def __init__(
        self,
        design: "Design",
        ebn0_db: float,
        seed: int,
        *,
        stream: int = 0,
        amplitude: float = 1.0,
        link: Link = PLAIN,
    ) -> None:
        self.design, self._link, self._ebn0_db = design, link, ebn0_db
        scheme = design.scheme
        entropy = np.random.SeedSequence(seed, spawn_key=(stream, round(ebn0_db * 1e6) % 2**32))
        keys = entropy.generate_state(3, np.uint64).view(np.int64).tolist()
        self._source = Source(scheme, keys[0])
        self._noise = self._noise_of((keys[1], keys[2]), amplitude)
        self._matcher = RateMatcher(scheme, design.numbers)
        self._block_values = scheme.segments * design.polar.length
        self._frame_values = max(scheme.coded_bits, self._block_values)

    def chunks(self, start: int, stop: int) -> Iterator[range]:
        """Frames `start` to `stop` as tasks. They grow with their number, so a run overshoots by an eighth at most."""
        while start < stop:
            size = min(max(start // 8, FIRST_CHUNK), CHUNK_VALUES // self._frame_values)
            end = min((start + size) // LANES * LANES, stop)
            yield range(start, end)
            start = end

    def transmit(self, first: int, batches: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Masks of u `[batches, C, N]`, input LLRs `[batches, E, 64]` and masks of the frames that are not erased."""
        truth, codewords = self._source.send(first, batches)
        coded = self._matcher.match(codewords)
        return truth, *self._noise.receive(first, coded, self.design.scheme.segments)

    def count(self, frames: range) -> Counts:
        """Decodes the frames, retries included."""
        decoder, total = (
            BlockDecoder(self.design),
            Counts(len(frames), operations=len(frames) * first_operations(self.design)),
        )
        scheme, code = self.design.scheme, self.design.polar
        for llrs, bits, truth, passed, heard, numbers in self._suspects(decoder, frames):
            failed, retries, operations = ~passed & heard[:, None], 0, 0
            if self.design.retry_limit and failed.any():
                bits[failed], passed[failed], tried = retry(decoder, llrs[failed], bits[failed], truth[failed])
                retries, operations = int((tried >= 0).sum()), retry_operations(self.design, tried)
            good = passed.all(axis=1) & ~bits[:, 0, scheme.padding].any(axis=1) & heard
            if self.design.stops_early and not self.design.retry_limit:
                bits[~good] = 0
            errors = scheme.assemble(code.payload(bits ^ truth))
            wrong_bits = errors.sum(axis=1, dtype=np.int32)
            wrong = wrong_bits > 0
            total = total.plus(Counts(ml_errors=self._ml_errors(numbers, errors, good & wrong), operations=operations))
            if self.design.code.any_rnti:
                wrong |= scheme.named_rnti(bits[:, 0]) != self.design.code.rnti
            total = total.plus(Counts(0, (~good | wrong).sum(), (good & wrong).sum(), wrong_bits.sum(), retries))
        return total

    def failures(self, frames: range) -> Failures:
        """What retries would be given, of these frames."""
        decoder, length = BlockDecoder(self.design), self.design.polar.length
        parts = [tuple(np.empty((0, length), dtype) for dtype in (decoder.dtype, np.uint8, np.uint8))]
        for llrs, bits, truth, passed, heard, _ in self._suspects(decoder, frames):
            failed = needs_retry(self.design, passed, bits, truth) & heard[:, None]
            parts.append((llrs[failed], bits[failed], truth[failed]))
        return Failures(*map(np.concatenate, zip(*parts, strict=True)))

    def _ml_errors(self, numbers: np.ndarray, errors: np.ndarray, undetected: np.ndarray) -> int:
        """The `undetected` frames whose payload `errors` give a likelier codeword than the one sent, on true LLRs."""
        if not undetected.any() or not self._link.has_likelihoods:
            return 0
        numbers, errors, encode = numbers[undetected], errors[undetected], self.design.scheme.encode
        differs = encode(errors) != encode(np.zeros_like(errors[:1]))  # the code is affine
        leads = self._noise.leads(numbers, differs, lambda batch: self._matcher.match(self._source.send(batch, 1)[1]))
        # Between two words that are equally likely, any decoder errs half the time.
        return int(np.where(abs(leads) < TIE, numbers % 2, leads < 0).sum())

    def _noise_of(self, keys: tuple[int, int], amplitude: float, scale: float = 1.0) -> Noise | LinkNoise:
        design = self.design
        if self._link.is_plain:
            return Noise(
                design.numbers, noise_sigma(self._ebn0_db, design.rate), keys, amplitude=amplitude, scale=scale
            )
        return LinkNoise(design, self._link, self._ebn0_db, keys, amplitude=amplitude, scale=scale)

    def _suspects(self, decoder: BlockDecoder, frames: range) -> Iterator[_Suspects]:
        step, end = max(SLICE_VALUES // (LANES * self._frame_values), 1), -(-frames.stop // LANES)
        held: list[_Suspects] = []
        for first in range(frames.start // LANES, end, step):
            held.append(self._first_attempt(decoder, first, min(step, end - first), frames))
            if first + step >= end or sum(part.llrs.size for part in held) >= WORKING_VALUES // 2:
                yield _Suspects(*map(np.concatenate, zip(*held, strict=True)))
                held = []

    def _first_attempt(self, decoder: BlockDecoder, first: int, batches: int, frames: range) -> _Suspects:
        truth, llrs, heard = self.transmit(first, batches)
        blocks = self._matcher.recover(llrs)
        _, segments, length = truth.shape
        bits, passed, _ = decoder.first(blocks.reshape(-1, length, LANES), ~heard.repeat(segments))
        bits, passed, truth = (masks.reshape(batches, -1) for masks in (bits, passed, truth))
        suspect = np.bitwise_or.reduce(bits ^ truth, axis=1) | ~np.bitwise_and.reduce(passed, axis=1) | ~heard
        picked = np.flatnonzero(lane_bits(suspect).view(bool))
        picked = picked[(picked >= frames.start - first * LANES) & (picked < frames.stop - first * LANES)]
        return _Suspects(
            pick_lanes(blocks.reshape(batches, -1, LANES), picked).reshape(-1, segments, length),
            pick_bits(bits, picked).reshape(-1, segments, length),
            pick_bits(truth, picked).reshape(-1, segments, length),
            pick_bits(passed, picked).astype(bool),
            pick_bits(heard[:, None], picked)[:, 0].astype(bool),
            first * LANES + picked,
        )
