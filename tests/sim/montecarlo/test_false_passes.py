import csv
import json

import numpy as np
import pytest

import dlscl
from dlscl.kernels.foreign import ForeignChain, Traffic
from dlscl.kernels.layout import from_lanes
from dlscl_sim import plot, simulate

UCI = {"code.payload": 12, "code.coded": 64}
DCI = {"code.nr": "dci", "code.payload": 40, "code.coded": 108, "code.rnti": 0x4601}
DCI_WORDS = [word for key, value in DCI.items() for word in ("--set", f"{key}={value}")]
ALL = 10**9  # errors, so that only the frames end a point


def nr(code, guard=False, **decoder):
    keys = {f"decoder.{key}": value for key, value in decoder.items()}
    return dlscl.load_design("nr-l8", code | keys | {"decoder.guard": guard})


def received(design, source, ebn0_db, scale=1.0, frames=1024):
    """The real LLRs `[frames, E]` that a run with seed 0 gives the decoder."""
    chain = ForeignChain(design, ebn0_db, 0, Traffic.checked(design, source, scale))
    return from_lanes(chain.transmit(0, frames // 64)[1], frames) / design.numbers.scale


@pytest.mark.parametrize("source", ["noise", "other"])
@pytest.mark.parametrize("list_size", [1, 4])
def test_a_plain_list_passes_by_chance(source, list_size):
    design = dlscl.load_design(
        {"code": {"crc": "crc6"}, "decoder": {"list_size": list_size}, "arithmetic": {"kind": "float"}}
    )
    (point,) = simulate(design, 3, false_passes=source, errors=2000)
    assert point.rate == pytest.approx(list_size / 64, rel=0.08)
    assert point.rate_interval[0] < point.rate < point.rate_interval[1] < 1.05 * point.rate
    assert 2000 <= point.false_passes < 2400 and point.bound == 8 / 64


@pytest.mark.filterwarnings("ignore::dlscl.DlsclWarning")
@pytest.mark.parametrize("guard", [False, True])
@pytest.mark.parametrize(
    ("code", "source", "scale"),
    [(UCI, "noise", 1), (UCI, "noise", 0.04), (UCI, "noise", 1e6), (UCI, "other", 1), (DCI, 0x4609, 1)],
)
def test_a_false_pass_is_a_frame_that_decode_calls_good(code, source, scale, guard):
    design = nr(code, guard)
    decoded = dlscl.decode(design, received(design, source, 4, scale))
    (point,) = simulate(design, 4, false_passes=source, scale=scale, errors=ALL, max_frames=1024)
    assert (point.false_passes, point.mean_attempts) == (decoded.crc_ok.sum(), decoded.attempts.mean())
    assert guard or 0 < point.false_passes < point.frames


@pytest.mark.parametrize("kind", ["fixed", "float"])
@pytest.mark.parametrize(("source", "mean"), [("noise", 0), ("other", 2), (0x4609, 2)])
def test_the_llrs_have_the_size_that_ebn0_and_scale_give(source, mean, kind):
    design = nr(DCI | {"arithmetic.kind": kind})
    llrs = received(design, source, 10 * np.log10(108 / 80), scale=0.5)  # the noise's deviation is 1
    assert np.mean(llrs**2) == pytest.approx(0.5**2 * (mean**2 + 2**2), rel=0.02)
    assert abs(llrs.mean(axis=0)).max() < 0.2 and abs(llrs.mean(axis=1)).max() < 0.7


def test_only_the_rnti_that_was_sent_to_decodes_its_dcis():
    theirs = nr(DCI | {"code.rnti": 0x1234})
    assert dlscl.decode(theirs, received(nr(DCI), 0x1234, 6)).crc_ok.all()
    assert not dlscl.decode(theirs, received(nr(DCI), "other", 6)).crc_ok.any()


def test_with_no_guard_a_neighbouring_rnti_passes():
    near, far = (simulate(nr(DCI), 6, false_passes=rnti, max_frames=1024)[0] for rnti in (0x4609, 0x1234))
    assert near.rate > 0.9 and far.rate < 0.01


@pytest.mark.parametrize("source", ["noise", "other", 0x4609])
def test_a_resumed_run_on_other_workers_counts_the_same(source, tmp_path):
    design, options = nr(DCI if source == 0x4609 else UCI), {"false_passes": source, "errors": ALL}
    simulate(design, 4, max_frames=777, workers=1, output=tmp_path / "run", **options)
    seen = []
    resumed = simulate(design, 4, max_frames=4000, workers=3, output=tmp_path / "run", progress=seen.append, **options)
    assert seen[0].frames == 777
    assert resumed == simulate(design, 4, max_frames=4000, workers=1, **options)
    assert resumed != simulate(design, 4, max_frames=4000, seed=1, **options)


def test_no_run_continues_one_of_another_kind(tmp_path):
    kinds = {
        "error rates": {},
        "noise:": {"false_passes": "noise"},
        "noise at a scale of 2": {"false_passes": "noise", "scale": 2},
        "other users' signals": {"false_passes": "other"},
        "RNTI 0x0000": {"false_passes": 0},
        "RNTI 0x4609": {"false_passes": 0x4609},
    }
    for index, (words, options) in enumerate(kinds.items()):
        output = tmp_path / f"{index}.json"
        simulate(nr(DCI), 4, max_frames=64, output=output, **options)
        before = output.read_bytes()
        for others in (others for others in kinds.values() if others != options):
            with pytest.raises(dlscl.DlsclError, match=words):
                simulate(nr(DCI), 4, max_frames=128, output=output, **others)
        assert output.read_bytes() == before


def test_the_command_and_its_files_never_speak_of_errors(command, tmp_path):
    words = ["simulate", "nr-l8", *DCI_WORDS, "--ebn0", 4, "--false-passes", "0x4609", "--max-frames", 1000]
    status, printed, progress = command(*words, "-o", "run")
    assert status == 0 and "RNTI 0x4609" in printed and "8/2^24" in printed and "4.77e-07" in printed
    document = json.loads(command(*words, "--json")[1])
    assert document == json.loads((tmp_path / "run.json").read_text())
    assert [document[key] for key in ("format", "received", "rnti", "scale")] == [
        "dlscl-false-passes",
        "rnti",
        0x4609,
        1,
    ]
    (row,) = csv.DictReader((tmp_path / "run.csv").read_text().splitlines())
    assert (int(row["false_passes"]), row["received"]) == (document["points"][0]["false_passes"], "rnti")
    for word in ("error", "fer"):
        assert word not in (printed + progress + " ".join([*row, *document["points"][0]])).lower()


@pytest.mark.parametrize("suffix", [".json", ".csv"])
def test_false_passes_are_drawn_on_an_axis_of_their_own(suffix, tmp_path):
    simulate(nr(UCI), [2, 4], false_passes="noise", output=tmp_path / "noise")
    simulate(nr(UCI), 2, output=tmp_path / "fer")
    plot(tmp_path / f"noise{suffix}", tmp_path / "a.svg")
    image = (tmp_path / "a.svg").read_text()
    assert "False-pass rate" in image and "8/2^6" in image and "error rate" not in image
    with pytest.raises(dlscl.DlsclError, match="draw them apart"):
        plot([tmp_path / f"fer{suffix}", tmp_path / f"noise{suffix}"], tmp_path / "b.svg")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["nr-l8", "--false-passes", "0x4609"], "only a DCI"),
        (["nr-l8", *DCI_WORDS, "--false-passes", "17921"], "own RNTI"),
        (["nr-l8", *DCI_WORDS, "--false-passes", "0x10000"], "up to 0xffff"),
        (["nr-l8", "--false-passes", "nois"], '"noise", "other" or an RNTI'),
        (["nr-l8", "--false-passes", "noise", "--scale", "0"], "the scale must be"),
        (["nr-l8", "--false-passes", "noise", "--scale", "nan"], "the scale must be"),
        (["nr-l8", "--scale", "2"], "only to false passes"),
        (["paper-l1", "--set", "decoder.metric=genie", "--false-passes", "noise"], "genie"),
        (["paper-l1", "--set", "decoder.retries=0", "--set", "code.crc=none", "--false-passes", "noise"], "no CRC"),
    ],
)
def test_what_cannot_be_measured(words, cause, command):
    status, _, message = command("simulate", *words, "--ebn0", 4, "--max-frames", 64)
    assert status == 2 and cause in message
