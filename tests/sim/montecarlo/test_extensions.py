"""Other channels, and a user's own channel and metric."""

import json

import numpy as np
import pytest

import dlscl
from dlscl import DlsclError, DlsclWarning, load_design
from dlscl.kernels import decode_frames
from dlscl.reference import decode_reference
from dlscl_rtl import decoder_verilog
from dlscl_sim import simulate

pytestmark = pytest.mark.filterwarnings("error::dlscl.errors.DlsclWarning")

SC = load_design("paper-l1", {"decoder.retries": 0})
ALL = {"errors": 10**9, "max_frames": 6000}


def gaussian(loss_db=0.0, sign=1):
    def channel(codewords, ebn0_db, rng):
        variance = 10 ** ((loss_db - ebn0_db) / 10)
        return sign * 2 * (1 - 2 * codewords + variance**0.5 * rng.standard_normal(codewords.shape)) / variance

    return channel


def assert_alike(rate, other, frames):
    assert 0.05 < rate < 0.95 and abs(rate - other) < 4 * np.sqrt(2 * rate * (1 - rate) / frames)


@pytest.mark.parametrize("link", [{"channel": gaussian()}, {"modulation": "qpsk"}])
def test_the_same_channel_in_another_form_has_the_same_error_rate(link):
    assert_alike(simulate(SC, 3.5, **ALL)[0].fer, simulate(SC, 3.5, **ALL, **link)[0].fer, 6000)


@pytest.mark.parametrize(
    "code", [{"code.bit_reversed": True}, {"code.nr": "uci", "code.payload": 40, "code.coded": 101}]
)
def test_fading_counts_what_transmit_and_decode_give(code):
    design, link = load_design(SC, code), {"channel": "rayleigh", "modulation": "64qam"}
    payloads = np.random.default_rng(0).integers(0, 2, (6000, design.code.payload))
    decoded = dlscl.decode(design, dlscl.transmit(design, payloads, 10, **link))
    assert_alike(simulate(design, 10, **ALL, **link)[0].fer, (decoded.payload != payloads).any(axis=1).mean(), 6000)


def test_counts_depend_on_neither_workers_nor_a_resume(tmp_path):
    options = {"channel": gaussian(), "errors": 10**9}
    simulate(SC, 3, max_frames=1001, output=tmp_path / "run", workers=2, **options)
    resumed = simulate(SC, 3, max_frames=3000, output=tmp_path / "run", workers=2, **options)
    assert resumed == simulate(SC, 3, max_frames=3000, workers=1, **options)
    assert resumed != simulate(SC, 3, max_frames=3000, seed=1, **options)


def test_another_link_does_not_continue_a_run(tmp_path):
    options = {"max_frames": 64, "output": tmp_path / "run"}
    simulate(SC, 3, channel=gaussian(), **options)
    assert json.loads((tmp_path / "run.json").read_text())["channel"] == "function channel"
    for channel, message in (("awgn", "a run on function channel"), (gaussian(0.1), "has changed")):
        with pytest.raises(DlsclError, match=message):
            simulate(SC, 3, channel=channel, **options)


def test_the_commands_take_a_link(command):
    link = ("--channel", "rayleigh", "--modulation", "16qam")
    record = json.loads(command("simulate", "paper-l1", "--ebn0", 8, "--json", *link)[1])
    (point,) = simulate("paper-l1", 8, channel="rayleigh", modulation="16qam")
    assert (record["channel"], record["modulation"], record["points"]) == ("rayleigh", "16qam", [point.to_dict()])
    np.save("bits.npy", np.eye(2, 64))
    assert command("encode", "paper-l1", "bits.npy", "--ebn0", 8, "-o", "llrs.npy", *link)[0] == 0
    expected = dlscl.transmit("paper-l1", np.eye(2, 64), 8, channel="rayleigh", modulation="16qam")
    assert np.allclose(np.load("llrs.npy"), expected)
    assert "need --ebn0" in command("encode", "paper-l1", "bits.npy", *link)[2]


def test_a_channel_that_looks_wrong():
    with pytest.raises(DlsclError, match="opposite sign"):
        simulate(SC, 3, channel=gaussian(sign=-1))
    with pytest.raises(DlsclError, match="not bits or probabilities"):
        simulate(SC, 3, channel=lambda bits, *_: 1 - bits)
    with pytest.warns(DlsclWarning, match="round to zero"):
        simulate(SC, 3, channel=gaussian(sign=0.01))


def test_a_frame_that_a_channel_erases_is_an_error():
    (point,) = simulate(load_design(SC, {"code.crc": "none"}), 3, channel=lambda bits, *_: 0 * bits)
    assert point.frame_errors == point.frames and not point.undetected


def test_false_passes_on_a_fading_channel():
    design = load_design(SC, {"code.crc": "crc4"})
    for source in ("noise", "other"):
        (point,) = simulate(design, 6, false_passes=source, channel="rayleigh", modulation="16qam", **ALL)
        assert_alike(1 / 16, point.rate, 6000)
    with pytest.raises(DlsclError, match="always gets a signal"):
        simulate(design, 6, false_passes="noise", channel=gaussian())


def dscf(paths):
    return paths.magnitudes + np.cumsum(np.log1p(np.exp(-0.5 * paths.magnitudes)), axis=1) / 0.5


@pytest.mark.parametrize(("name", "function"), [("llr", lambda paths: paths.magnitudes), ("dscf", dscf)])
def test_a_metric_as_a_function_equals_the_built_in_one(name, function):
    built_in, own = (load_design("paper-l2", {"decoder.metric": each}) for each in (name, function))
    assert simulate(own, 3, max_frames=1024) == simulate(built_in, 3, max_frames=1024)


def test_a_metric_sees_the_same_in_the_reference_and_the_kernels():
    seen = []

    def metric(paths):
        seen.append(paths)
        return (paths.leaf_llrs + paths.llrs - paths.bits)[:, paths.information]

    design = load_design("paper-l2", {"decoder.metric": metric, "decoder.retries": 2})
    real = dlscl.transmit(design, np.eye(8, 64), 2.5)
    llrs = dlscl.quantise(design, real)
    fast, slow = decode_frames(design, llrs), decode_reference(design, llrs)
    retried, first = fast.attempts > 1, dlscl.attempt(design, real)
    assert retried.any() and np.array_equal(fast.flips, slow.flips)
    assert np.array_equal(seen[0].llrs, llrs[retried] / 2) and np.array_equal(seen[0].bits, first.bits[retried, 0])
    assert np.array_equal(seen[0].leaf_llrs, first.leaf_llrs[retried, 0])


def test_an_edited_metric_does_not_continue_a_run(tmp_path):
    designs = [
        load_design("paper-l1", {"decoder.metric": lambda p, n=n: p.magnitudes + n * p.information}) for n in (0, 1)
    ]
    for frames in (64, 128):
        simulate(designs[0], 3, max_frames=frames, output=tmp_path / "run")
    with pytest.raises(DlsclError, match="another design"):
        simulate(designs[1], 3, output=tmp_path / "run")


def test_a_wrong_metric():
    def run(metric, **keys):
        return simulate(load_design("paper-l1", {"decoder.metric": metric} | keys), 3, max_frames=64)

    with pytest.raises(DlsclError, match=r"shape \(64, 88\), not float64 of shape \(64, 128\)"):
        run(lambda paths: paths.leaf_llrs)
    with pytest.raises(DlsclError, match=r"f\(paths\)"):
        run(lambda llrs, bits: llrs)
    with pytest.raises(DlsclError, match='strategy = "flip"'):
        run(dscf, **{"decoder.strategy": "prune"})
    with pytest.raises(ZeroDivisionError):
        run(lambda paths: 1 / 0)
    with pytest.raises(DlsclError, match="model only"):
        decoder_verilog(load_design("paper-l1", {"decoder.metric": dscf}))


def erasing(factor):
    def channel(codewords, probability, rng):
        return np.where(rng.random(codewords.shape) < factor * probability, 0, 10 - 20 * codewords)

    return channel


def test_a_function_is_probed_at_the_points_of_the_run(tmp_path):
    """At 3, where the fingerprint looks, both functions erase everything."""
    options = {"output": tmp_path / "run", "errors": 10**9}
    simulate(SC, 0.4, channel=erasing(1), max_frames=64, **options)
    stored = (tmp_path / "run.json").read_text()
    for values in (0.4, 0.3):
        with pytest.raises(DlsclError, match=r"a function that has changed since, as its point at 0\.4 shows"):
            simulate(SC, values, channel=erasing(0.5), max_frames=64, **options)
    assert (tmp_path / "run.json").read_text() == stored
    assert simulate(SC, [0.3, 0.4], channel=erasing(1), max_frames=128, **options)[1].frames == 128


def test_a_run_with_no_probes_resumes_with_a_warning(tmp_path):
    path, seen = tmp_path / "run.json", []
    simulate(SC, 0.4, channel=erasing(1), max_frames=64, output=path)
    path.write_text(json.dumps({key: value for key, value in json.loads(path.read_text()).items() if key != "probes"}))
    with pytest.warns(DlsclWarning, match="if you have edited the function"):
        simulate(SC, 0.4, channel=erasing(1), max_frames=128, output=path, progress=seen.append)
    assert seen[0].frames == 64 and "probes" in json.loads(path.read_text())


def test_a_metric_is_probed_at_the_points_of_the_run(tmp_path):
    def design(sign):
        return load_design(
            "paper-l1", {"decoder.metric": lambda p: p.magnitudes * (sign if abs(p.llrs).mean() < 3 else 1)}
        )

    simulate(design(1), 0, max_frames=64, output=tmp_path / "run")
    with pytest.raises(DlsclError, match="a function that has changed"):
        simulate(design(-1), 0, max_frames=64, output=tmp_path / "run")
