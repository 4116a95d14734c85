"""What makes the kernels fast changes no result."""

import numpy as np
import pytest

from dlscl import load_design
from dlscl.decoding import tally
from dlscl.decoding.arithmetic import FixedPoint
from dlscl.kernels import quantising
from dlscl.kernels.blocks import BlockDecoder
from dlscl.kernels.layout import from_lanes, to_lanes
from tests.model.kernels.test_decoding import random_tables, received

pytestmark = pytest.mark.filterwarnings("ignore:.* has no effect")


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int16, np.float32])
@pytest.mark.parametrize(("frames", "size"), [(0, 64), (1, 128), (17, 64), (64, 63), (130, 65), (192, 200)])
def test_transposing(frames, size, dtype):
    rows = np.random.default_rng(0).integers(1, 127, (frames, 2 * size)).astype(dtype)[:, ::2]
    lanes = to_lanes(rows, dtype)
    padded = lanes.transpose(0, 2, 1).reshape(-1, size)
    assert np.array_equal(padded[:frames], rows) and not padded[frames:].any()
    assert np.array_equal(from_lanes(lanes, frames), rows)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int16, ">f4"])
@pytest.mark.parametrize("numbers", [FixedPoint(6, 1, 7, 8), FixedPoint(12, 4, 15, 16, 3)])
def test_quantising_at_every_edge(numbers, dtype):
    rng = np.random.default_rng(0)
    halves = (np.arange(-numbers.input_limit - 2, numbers.input_limit + 2) + 0.5) / numbers.input_scale
    odd = [0, -0.0, 1, 1e-40, *([] if dtype is np.int16 else [np.inf, -np.inf, 1e38])] * 30
    values = np.concatenate([halves, np.nextafter(halves, 0), np.nextafter(halves, 2 * halves), odd])
    llrs = np.resize(rng.permutation(values), (len(values) // 37 + 4, 37)).astype(dtype)
    llrs[-3:] = np.array([np.zeros(37), np.arange(37) % 2, np.arange(37) % 3])
    for scale in (1.0, -0.3, 1e300, rng.uniform(0, 3)):
        slow, fast = (module.quantise_and_tally(llrs, scale, numbers) for module in (tally, quantising))
        assert np.array_equal(fast[0], slow[0]) and fast[1] == slow[1] and slow[1].like_bits


@pytest.mark.parametrize("kind", ["narrow", "wide"])
def test_a_lone_path_settles_only_frames_for_which_the_list_gives_the_same(kind, monkeypatch):
    monkeypatch.setattr(BlockDecoder, "_is_mostly_easy", lambda *_: True)
    shares = []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        design = load_design(random_tables(rng, kind))
        numbers, quick, plain = design.numbers, BlockDecoder(design), BlockDecoder(design, keep_lists=True)
        llrs = numbers.quantise(received(design, 1000, rng.uniform(0, 6), rng)[0] * rng.choice([0.3, 1, 4], (1000, 1)))
        lanes = to_lanes(design.scheme.recover(llrs, numbers.channel_limit, numbers.input_shift)[:, 0], quick.dtype)
        np.testing.assert_equal(quick.first(lanes), plain.first(lanes), str(design))
        shares.append(quick._lone_path(lanes, np.empty(lanes.shape[:2], np.int64)).mean())
    assert 0.2 < np.mean(shares) < 0.8
