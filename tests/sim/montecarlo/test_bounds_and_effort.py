"""The ML bound, the count of operations, and the channels that have a probability in place of Eb/N0."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from rich.console import Console

import dlscl
from dlscl import DlsclError, DlsclWarning, load_design
from dlscl.decoding.arithmetic import FixedPoint
from dlscl.kernels.chain import Chain
from dlscl.kernels.layout import from_lanes, from_masks
from dlscl.reference import decode_reference
from dlscl_sim import explore, simulate
from dlscl_sim.montecarlo.display import points_table

pytestmark = pytest.mark.filterwarnings("error::dlscl.DlsclWarning")
ALL = {"errors": 10**9, "max_frames": 4096}
FLOAT = {"arithmetic.kind": "float"}


def small(length=16, payload=3, crc="none", **decoder):
    return load_design({"code": {"length": length, "payload": payload, "crc": crc}, "decoder": decoder})


def frames_of(design, ebn0_db, count):
    truth, llrs, _ = Chain(design, ebn0_db, 0).transmit(0, count // 64)
    blocks = from_masks(truth.reshape(len(truth), -1), count).reshape(count, *truth.shape[1:])
    return design.scheme.assemble(design.polar.payload(blocks)), from_lanes(llrs, count)


@pytest.mark.slow
@pytest.mark.parametrize("code", [{}, {"code.nr": "uci", "code.payload": 12, "code.coded": 40}])
def test_the_ml_bound_compares_likelihoods_before_the_quantiser(code):
    design = load_design(small(32, 12, list_size=2), code)
    sent, quantised = frames_of(design, 0, 4096)
    real = frames_of(load_design(design, FLOAT), 0, 4096)[1]
    decoded = dlscl.decode(design, quantised / design.numbers.scale)
    costs = [(real * dlscl.encode(design, payloads)).sum(axis=1) for payloads in (decoded.payload, sent)]
    (point,) = simulate(design, 0, **ALL)
    assert 50 < point.ml_errors == (decoded.crc_ok & (costs[0] < costs[1])).sum() < point.undetected


@pytest.mark.slow
@pytest.mark.parametrize("link", [{}, {"channel": "rayleigh", "modulation": "qpsk"}])
def test_a_list_of_all_words_meets_the_bound(link):
    (full,) = simulate(load_design(small(list_size=8), FLOAT), 0, **ALL, **link)
    assert 100 < full.ml_errors == full.frame_errors


@pytest.mark.parametrize(("channel", "p"), [("bsc", 0.15), ("bec", 0.6)])
def test_the_error_rate_and_the_bound_beside_every_output_of_the_channel(channel, p):
    design = small(8, 3, list_size=8)
    words = dlscl.encode(design, list(itertools.product((0, 1), repeat=3))).astype(int)
    exact = 0.0
    for hit in map(np.array, itertools.product((0, 1), repeat=8)):  # with the word of zeros sent
        distances = (words ^ hit if channel == "bsc" else words * (1 - hit)).sum(axis=1)
        right = (distances[0] == distances.min()) / (distances == distances.min()).sum()
        exact += p ** hit.sum() * (1 - p) ** (8 - hit.sum()) * (1 - right)
    (point,) = simulate(design, p, channel=channel, errors=10**9, max_frames=20_000)
    lost = p**8 / 8 * (channel == "bec")  # a frame with nothing in it is never good, even if the guess is right
    assert point.fer == pytest.approx(exact + lost, abs=4 * math.sqrt(exact / point.frames))
    assert 0.4 * exact < point.ml_bound < exact


@pytest.mark.parametrize(
    "link", [{"modulation": "16qam"}, {"channel": lambda bits, _, rng: rng.normal(2 - 4 * bits, 2)}]
)
def test_there_is_no_bound_where_llrs_are_no_likelihoods(link):
    (point,) = simulate(small(), 0, **link)
    assert point.undetected and point.ml_bound is None


@pytest.mark.parametrize(
    ("preset", "keys"),
    [
        ("paper-l1", ["decoder.retries=0"]),
        ("paper-l4", ["decoder.list_size=3"]),
        ("paper-l2", ["decoder.metric=genie"]),
        ("fast-l8", []),
        ("fast-l8", ["code.precoder=1011011", "decoder.metric=llr"]),
        ("plus-l2", ["decoder.retries=4"]),
        pytest.param("nr-l2", ["code.payload=360", "code.coded=1088", "decoder.retries=1"], marks=pytest.mark.slow),
    ],
)
def test_operations_are_those_of_the_reference_decoder(preset, keys, monkeypatch):
    design, sizes, count = load_design(preset, keys), [], 6
    (point,) = simulate(design, 1, errors=10**9, max_frames=count)
    sent, llrs = frames_of(design, 1, 64)
    for name in "fg":
        plain = getattr(FixedPoint, name)
        monkeypatch.setattr(FixedPoint, name, lambda self, a, *rest, f=plain: sizes.append(a.size) or f(self, a, *rest))
    decode_reference(design, llrs[:count], sent[:count])
    assert point.mean_operations == sum(sizes) / count and bool(point.retries) == bool(design.decoder.retries)


def test_an_earlier_result_resumes_with_no_made_up_counts(tmp_path):
    path = tmp_path / "run.json"
    simulate(small(), 0, max_frames=64, output=path)
    stored = json.loads(path.read_text())
    stored["points"] = [dict(list(point.items())[:12]) for point in stored["points"]]
    path.write_text(json.dumps(stored))
    old, new = simulate(small(), [0, 1], output=path, **ALL)
    assert (old.frames, old.coded_bits, old.ml_bound, old.mean_operations) == (4096, 16, None, None)
    assert new.ml_errors and new.operations and [old, new] == simulate(small(), [0, 1], output=path, **ALL)


@pytest.mark.parametrize(("channel", "key"), [("bsc", "crossover_probability"), ("bec", "erasure_probability")])
def test_a_probability_is_stored_under_its_own_name_and_resumed(channel, key, command):
    words = ["simulate", "paper-l1", "--probability", "0.02,0.3", "--errors", "1e9", "-o", "run"]
    status, out, err = command(*words, "--channel", channel, "--max-frames", 100)
    assert status == 0 and out.split()[0] == "p" and "p = 0.3: " in err and "dB" not in out + err
    points = json.loads(command(*words, "--channel", channel, "--max-frames", 300, "--json")[1])["points"]
    fresh = simulate("paper-l1", [0.02, 0.3], channel=channel, errors=10**9, max_frames=300)
    assert points == [point.to_dict() for point in fresh] and points[1][key] == 0.3 and "ebn0_db" not in points[1]
    assert Path("run.csv").read_text().startswith(f"{key},frames")
    assert f"a run on {channel}" in command(*words, "--channel", {"bsc": "bec", "bec": "bsc"}[channel])[2]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--channel bec --ebn0 0.3", "give its erasure probability with --probability"),
        ("--probability 0.3", "is for --channel bsc or bec"),
        ("--channel bsc --probability 0.6", "from 0 to 0.5"),
        ("--channel bsc --probability 0.1 --modulation qpsk", "takes no modulation"),
        ("--channel bec --probability 0.1 --false-passes noise", "always gets a signal"),
    ],
)
def test_a_wrong_use_of_a_probability(words, message, command):
    status, _, err = command("simulate", "paper-l1", *words.split())
    assert status == 2 and message in err


def test_what_searches_over_ebn0_refuses_these_channels():
    with pytest.raises(DlsclError, match="works over Eb/N0"):
        explore("paper-l1", luts=5000, channel="bsc")


def test_a_bsc_whose_llrs_round_to_zero():
    with pytest.warns(DlsclWarning, match=r"at p = 0\.45, 100% of the LLRs"):
        simulate(small(), [0.1, 0.45], channel="bsc")


@pytest.mark.parametrize("output", ["llrs.txt", "llrs.json"])
def test_erasures_from_encode_are_decoded(output, command):
    Path("bits.txt").write_text("01" * 32)
    assert command("encode", "paper-l4", "bits.txt", "--channel", "bec", "--probability", 0.1, "-o", output)[0] == 0
    assert "Infinity" not in Path(output).read_text()  # which is not JSON
    assert command("decode", "paper-l4", output)[1].split()[:2] == ["01" * 32, "ok"]


def test_a_narrow_terminal_breaks_no_number():
    points, shown = simulate(small(), [0, 1]), {}
    for width in (200, 60):
        console = Console(width=width)
        with console.capture() as captured:
            console.print(points_table(points, width))
        shown[width] = {word for word in captured.get().split() if "─" not in word}
    assert shown[60] == shown[200] >= {"f+g", "ML", f"{points[0].ml_bound:.2e}"}
