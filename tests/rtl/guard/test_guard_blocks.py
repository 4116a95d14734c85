"""Each block of the guard equals the model, cycle for cycle."""

from itertools import chain

import numpy as np
import pytest

from dlscl.decoding import guard
from dlscl.decoding.arithmetic import FixedPoint
from dlscl_rtl.guard.calibrator import Calibrator
from dlscl_rtl.guard.commonest import CommonestBin
from dlscl_rtl.guard.distance_meter import DistanceMeter
from dlscl_rtl.guard.formats import GuardFormats
from dlscl_rtl.guard.histogram import Histogram
from dlscl_rtl.guard.judge import Judge
from dlscl_rtl.guard.term_sums import Term, TermSums
from tests.rtl.bench import mask, simulate


def formats_of(channel_bits, length):
    return GuardFormats(FixedPoint(channel_bits, 0, channel_bits, 8), length)


def run(block, inputs, read, *, idle=0):
    """Applies a dict of `inputs` in each cycle. Returns (cycle, `read(bench)`) wherever that is not None.

    `inputs` is a function of the bench that yields those dicts, so it can wait for `ready`.
    """
    answers = []

    @simulate(block)
    async def _(bench):
        for values in chain(inputs(bench), [{"valid": 0}] * idle):
            bench.drive(block, **values)
            if (answer := read(bench)) is not None:
                answers.append((bench.cycle, answer))
            await bench.tick()

    return answers


def random_magnitudes(rng, formats, length):
    """Noise at any scale, one value throughout, or a nearly empty block."""
    limit = 2**formats.magnitude_bits - 1
    values = abs(rng.normal(rng.choice([0, 2, 100]), 1, length))
    values = np.rint(values / values.mean() * (4 * limit) ** rng.random()).clip(0, limit)
    return (values * (rng.random(length) < rng.choice([1, 1, 1, 1, 0.9, 0.3, 0]))).astype(int)


def words_of(rng, magnitudes, counted, lanes):
    """The cycles that load a block, with pauses and with junk wherever nothing counts."""
    spare = -len(magnitudes) % lanes
    magnitudes, counted = np.pad(magnitudes, (0, spare), constant_values=1), np.pad(counted, (0, spare))
    for at in range(0, len(magnitudes), lanes):
        if rng.random() < 0.1:
            yield {"valid": 0, "last": 1}
        word = {"magnitudes": magnitudes[at : at + lanes].tolist(), "counted": mask(counted[at : at + lanes])}
        yield word | {"valid": 1, "last": at + lanes == len(magnitudes)}


@pytest.mark.parametrize(
    ("channel_bits", "length", "lanes", "blocks"),
    [(6, 128, 16, 40), (6, 1024, 32, 8), (2, 8, 1, 30), (4, 32, 3, 20), (13, 64, 4, 6)],
)
def test_calibrator(channel_bits, length, lanes, blocks):
    rng, formats = np.random.default_rng(length), formats_of(channel_bits, length)
    block = Calibrator(formats, lanes=lanes, tag=8)
    expected = []

    def inputs(bench):
        cycle = due = 0
        for tag in range(blocks):
            size = length >> rng.integers(3)
            magnitudes, counted = random_magnitudes(rng, formats, size), rng.random(size) < rng.choice([1, 0.7])
            near_heard = np.count_nonzero(magnitudes[counted]) + rng.integers(-4, 5)
            information_bits = int(np.clip(rng.choice([near_heard, rng.integers(size)]), 1, size))
            pause = rng.choice([0, 0, block.latency])
            while pause > 0 or not bench.get(block.ready):
                pause, cycle = pause - 1, cycle + 1
                yield {"valid": 0}
            for word in words_of(rng, magnitudes, counted, lanes):
                assert bench.get(block.ready)
                cycle += 1
                yield word | {"information_bits": information_bits, "tag": tag}
            due = max(cycle - 1 + block.latency, due + block.interval)
            calibration = guard.calibrate(magnitudes[counted], information_bits, formats.numbers)
            expected.append((due, (tag, *map(int, calibration))))

    def read(bench):
        fields = (bench.get(block.calibration[name]) for name in guard.Calibration._fields)
        return (bench.get(block.done_tag), *fields) if bench.get(block.done) else None

    assert run(block, inputs, read, idle=2 * block.latency) == expected
    assert len({answer[1] for _, answer in expected}) > 2


def test_histogram_waits_to_be_taken():
    rng, formats = np.random.default_rng(1), formats_of(6, 64)
    block, magnitudes = Histogram(formats, lanes=8, tag=0), np.arange(64) % 32
    words = list(words_of(rng, magnitudes, np.ones(64, bool), 8))

    def read(bench):
        histogram = bench.get(block.result.payload).histogram
        return (
            (list(histogram.bins), histogram.heard, bench.get(block.ready)) if bench.get(block.result.valid) else None
        )

    whole = ([2] * 7 + [4] * 4 + [8] * 3 + [6, 2], 62, 0)
    due = len(words) - 1 + block.LATENCY
    assert run(block, lambda _: words, read, idle=block.LATENCY + 1) == [(due, whole), (due + 1, whole)]


def test_commonest_bin_is_the_first_of_the_fullest():
    rng, block = np.random.default_rng(2), CommonestBin(formats_of(6, 8))
    histograms = [*rng.integers(0, 9, (20, 16)).tolist(), [0] * 16, [0] * 15 + [1]]
    cycles = [
        step for bins in histograms for step in [{"start": 1}, *[{"start": 0, "bins": bins}] * (block.latency - 1)]
    ]
    answers = run(block, lambda _: [*cycles, {}], lambda bench: bench.get(block.index))
    assert [index for _, index in answers[block.latency :: block.latency]] == np.argmax(histograms, axis=1).tolist()


def test_term_sums_at_the_longest_block():
    rng, formats = np.random.default_rng(3), formats_of(6, 4096)
    block, cycles, expected = TermSums(formats), [], []
    for slope in formats.slopes:
        for term in Term:
            bins, left_out = rng.multinomial(4096, rng.dirichlet([0.1] * 16)), rng.random(16) < 0.1
            values = {"bins": bins.tolist(), "left_out": mask(left_out), "term": term.value, "start": -9}
            values |= {"slope": block.slopes.index(slope), "valid": 1}
            cycles += [values | {"step": step} for step in range(block.steps)]
            total = guard.terms(guard.ladder(slope) * np.array(formats.weights))[term.value] @ (bins * ~left_out)
            expected.append((len(cycles) - 1 + block.LATENCY, total - 9))

    def read(bench):
        return bench.get(block.total) if bench.get(block.done) else None

    assert run(block, lambda _: cycles, read, idle=block.LATENCY) == expected


@pytest.mark.parametrize(("channel_bits", "lanes"), [(6, 1), (2, 2), (6, 16), (9, 32), (6, 128)])
def test_distance_meter(channel_bits, lanes):
    rng, formats = np.random.default_rng(lanes), formats_of(channel_bits, 4 * lanes)
    block, cycles, expected = DistanceMeter(formats, lanes=lanes), [], []
    for number in range(30):
        words = 4 if number == 0 else int(rng.integers(1, 5))
        magnitudes = random_magnitudes(rng, formats, words * lanes).reshape(words, lanes)
        signs, bits = rng.integers(0, 2, (2, words, lanes))
        if number == 0:  # the largest distance
            magnitudes[:], bits = 2**formats.magnitude_bits - 1, 1 - signs
        for word in range(words):
            cycles += [{"valid": 0, "first": 1, "last": 1}] * (rng.random() < 0.2)
            values = {"magnitudes": magnitudes[word].tolist(), "signs": mask(signs[word]), "bits": mask(bits[word])}
            cycles.append(values | {"valid": 1, "first": word == 0, "last": word == words - 1})
        distance = guard.distance((magnitudes * (1 - 2 * signs)).ravel(), bits.ravel(), formats.numbers)
        expected.append((len(cycles) - 1 + block.latency, distance))

    def read(bench):
        return bench.get(block.distance) if bench.get(block.done) else None

    assert run(block, lambda _: cycles, read, idle=block.latency) == expected


@pytest.mark.parametrize(
    ("channel_bits", "length", "list_size"), [(6, 1024, 2), (6, 128, 8), (2, 8, 1), (15, 4096, 16)]
)
def test_judge(channel_bits, length, list_size):
    rng, formats = np.random.default_rng(length), formats_of(channel_bits, length)
    block, limits = Judge(formats, list_size=list_size, retries=8), guard.Limits.of(list_size)
    cycles, expected, farthest = [], [], length * formats.weights[-1]
    for number in range(1000):
        rung, attempt, has_rnti = int(rng.choice(formats.slopes)), int(rng.integers(6)), int(rng.integers(2))
        slope, distance = guard.BIT * guard.ladder(rung), int((farthest + 1) ** rng.random()) - rng.integers(2)
        # Most words lie at one of the limits, and the others anywhere.
        gap = rng.choice([guard.GAP_LIMIT, guard.RNTI_GAP_LIMIT, 0, 0, -50, 40_000]) + rng.integers(-1, 3)
        best_distance = int(np.clip(distance - gap / slope, 0, farthest))
        margin = rng.choice([limits.early_margin, limits.late_margin, -guard.MEASURE_LIMIT, 40_000])
        allowance = int(np.clip(margin + rng.integers(-2, 2) + slope * distance, -16 * length, 16 * length))
        calibration = guard.Calibration(rung, allowance, int(rng.integers(formats.weights[-1])), int(rng.integers(128)))
        values = {"calibration": calibration._asdict(), "distance": int(distance), "best_distance": best_distance}
        cycles += [{"valid": 0}] * (number % 7 == 0)
        cycles.append(values | {"valid": 1, "attempt": attempt, "has_rnti": has_rnti})
        measures = calibration.measure(distance, best_distance)
        expected.append((len(cycles) - 1 + block.latency, (limits.plausible(measures, attempt, has_rnti), *measures)))

    def read(bench):
        ports = block.plausible, block.measures.margin, block.measures.gap
        return tuple(map(bench.get, ports)) if bench.get(block.done) else None

    assert run(block, lambda _: cycles, read, idle=block.latency) == expected
    assert 100 < sum(answer[0] for _, answer in expected) < 900
