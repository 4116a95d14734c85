"""The blocks of an unrolled decoder that make one attempt."""

from itertools import product

import numpy as np
import pytest

from dlscl.codes.polar import PolarCode, polar_transform
from dlscl.decoding.arithmetic import FixedPoint
from dlscl.decoding.attempt import Attempt
from dlscl.decoding.nodes import NodeLimits, partition
from dlscl_rtl.unrolled.checker import WordChecker
from dlscl_rtl.unrolled.delay import RamDelay
from dlscl_rtl.unrolled.nodes import ForkingNode, HardNode, RepetitionNode
from dlscl_rtl.unrolled.parameters import UnrolledParameters
from dlscl_rtl.unrolled.stages import FStage, GStage
from dlscl_rtl.unrolled.tournament import Tournament
from dlscl_rtl.unrolled.tree import UnrolledTree
from tests.rtl.bench import from_llrs, mask, to_llrs
from tests.rtl.designs import noisy_frames
from tests.rtl.unrolled.pipelines import NESTED, piped, small, unrolled

PAIRS = list(product(range(-3, 4), repeat=2))


@pytest.mark.parametrize("cycles", [14, 34, 65, 66])
def test_ram_delay(cycles):
    values = list(range(1, 160))
    assert piped(RamDelay(8, cycles), [{"i": value} for value in values], o=cycles)["o"] == values


@pytest.mark.parametrize("count", [1, 5, 8])
def test_tournament_prefers_the_lower_index(count):
    keys = np.random.default_rng(0).integers(0, 4, (40, count))
    inputs = [{"i": [{"key": key, "rider": 7 - at} for at, key in enumerate(row)]} for row in keys]
    winners = piped(Tournament(count, 2, 3), inputs, o=Tournament.latency(count))["o"]
    assert winners == [{"key": row.min(), "rider": 7 - row.argmin(), "index": row.argmin()} for row in keys]


def ordered_pairs():
    return piped(FStage(1, 3), [{"i": to_llrs(pair)} for pair in PAIRS], pairs=FStage.LATENCY)["pairs"]


def test_f_stage():
    seen = piped(FStage(1, 3), [{"i": to_llrs(pair)} for pair in PAIRS], o=FStage.LATENCY)["o"]
    assert [from_llrs(llrs)[0] for llrs in seen] == [FixedPoint(3, 0, 3, 4).f(a, b) for a, b in PAIRS]


@pytest.mark.parametrize("grows", [False, True])
def test_g_stage(grows):
    inputs = [{"pairs": pairs, "sums": bit} for pairs in ordered_pairs() for bit in (0, 1)]
    seen = piped(GStage(1, 3, grows=grows), inputs, o=GStage.LATENCY)["o"]
    numbers = FixedPoint(3, 0, 3 + grows, 4)
    assert [from_llrs(llrs)[0] for llrs in seen] == [numbers.g(a, b, bit) for a, b in PAIRS for bit in (0, 1)]


def check_node(build, size, information, *, retries, cases=60):
    """Against the model's attempt on a code that is this one node. Small LLRs make ties, and large ones saturate."""
    rng, positions = np.random.default_rng(size), np.array(information)
    code = PolarCode(size, positions, positions, 0, np.zeros(len(positions), np.uint32))
    numbers, limits = FixedPoint(5, 1, 5, 4), NodeLimits(size, size, 2, 3)
    node = partition(code, limits)[0]
    block = build(node, unrolled(**NESTED, channel_bits=5, llr_bits=5).retries if retries else None)
    llrs = rng.integers(-3, 4, (cases, size)) * rng.choice([1, 1, 5], (cases, 1))
    inverted = rng.random((cases, len(node.forks))) < 0.3 * retries
    inputs = [{"llrs": to_llrs(row), "flipped": mask(forks)} for row, forks in zip(llrs, inverted, strict=True)]
    seen = piped(block, inputs, **block.latency(node)._asdict())
    for case, row in enumerate(llrs):
        attempt = Attempt(row, code, numbers, 1, limits, inverted=np.array(node.forks)[inverted[case]].tolist())
        assert seen["codeword"][case] == mask(polar_transform(attempt.best()))
        gaps = dict(zip(node.forks, seen["gaps"][case], strict=False))
        assert not retries or {position: gaps[position] for position in attempt.gaps} == attempt.gaps


@pytest.mark.parametrize(("size", "retries"), [(1, False), (1, True), (2, True), (8, False), (8, True)])
def test_repetition_node(size, retries):
    check_node(lambda node, forks: RepetitionNode(node, 5, forks), size, [size - 1], retries=retries)


@pytest.mark.parametrize(("size", "frozen"), [(2, 0), (4, 1), (16, 1)])
def test_hard_node(size, frozen):
    check_node(lambda node, forks: HardNode(node, 5, forks), size, range(frozen, size), retries=False)


@pytest.mark.parametrize(
    ("size", "frozen"), [(2, 0), (4, 0), (4, 1), (8, 1), pytest.param(32, 1, marks=pytest.mark.slow)]
)
def test_forking_node(size, frozen):
    check_node(lambda node, forks: ForkingNode(node, 5, forks), size, range(frozen, size), retries=True)


@pytest.mark.parametrize("keys", [{"node_size": 2, "interval": 4}, {"nodes": "leaf"}])
def test_unrolled_tree_inverts_forks(keys):
    design, rng = small(**NESTED | keys), np.random.default_rng(0)
    p = UnrolledParameters.of(design)
    llrs, k, positions = noisy_frames(design, 12, sigma=1), p.interval, p.retries.positions
    chosen = [rng.choice(len(positions), rng.integers(4), replace=False).tolist() for _ in llrs]
    inputs = [
        {"phase": j, "llrs": to_llrs(row[j::k]), "flips": [fork + 1 for fork in forks] * (j == 0)}
        for row, forks in zip(llrs, chosen, strict=True)
        for j in range(k)
    ]
    idle = [{"phase": j % k} for j in range(UnrolledTree.latency(p))]
    seen = piped(UnrolledTree(p), inputs + idle, codeword=UnrolledTree.latency(p), gaps=UnrolledTree.gaps_latency(p))
    for frame, forks in enumerate(chosen):
        inverted = [positions[fork] for fork in forks]
        attempt = Attempt(llrs[frame], design.polar, design.numbers, 1, design.node_limits, inverted=inverted)
        assert seen["codeword"][frame * k] == mask(polar_transform(attempt.best()))
        assert {at: seen["gaps"][frame * k][positions.index(at)] for at in attempt.gaps} == attempt.gaps


@pytest.mark.parametrize("crc", ["none", "crc11"])
def test_word_checker(crc):
    design, rng = small(length=128, payload=100, crc=crc), np.random.default_rng(0)
    code, payloads = design.polar, rng.integers(0, 2, (12, 100), np.uint8)
    bits = design.scheme.blocks(payloads)[:, 0]
    bits[np.arange(0, 12, 2), rng.choice(code.information, 6)] ^= 1
    inputs, latency = [{"codeword": mask(row)} for row in polar_transform(bits)], WordChecker.latency(code)
    seen = piped(WordChecker(code), inputs, payload=latency, passed=latency)
    assert seen["passed"] == [crc == "none", True] * 6
    assert seen["payload"] == [mask(row[code.payload_positions]) for row in bits]
