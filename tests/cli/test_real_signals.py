"""`decode` on fading, bursts, offsets and other users' frames, and what it says of wrong settings."""

import re
from pathlib import Path

import numpy as np
import pytest

import dlscl

CASES = Path(__file__).parent / "cases"


def settings(*keys):
    return [word for key in keys for word in ("--set", key)]


def dci(payload, coded, *keys):
    return ["nr-plus", *settings("code.nr=dci", f"code.payload={payload}", f"code.coded={coded}", *keys)]


BCH = ["nr-plus", *settings("code.nr=bch")]


@pytest.mark.parametrize(
    ("design", "name", "frames"),
    [(dci(82, 108), "fading.npy", 10), (dci(40, 108, "code.rnti=0x4601"), "burst.npy", 40)],
)
def test_auto_decodes_what_true_llrs_do(command, design, name, frames):
    outputs = [command("decode", *design, CASES / name, "--scale", scale) for scale in ("1", "auto")]
    true, auto = ([line.split()[:2] for line in out.splitlines()] for _, out, _ in outputs)
    assert auto == true and [verdict for _, verdict in auto] == ["ok"] * frames
    assert outputs[1][2] == ""


@pytest.mark.parametrize("options", [[], ["--scale", "auto"]])
def test_noise_with_an_offset_is_pointed_out(command, options):
    status, out, message = command("decode", *BCH, CASES / "dc_bias.npy", *options)
    assert status == 0 and out.startswith("0" * 32 + " ok")
    assert re.search(r"\d\d% of the LLRs favour a 0, which is too one-sided for a scrambled signal", message)


def test_few_dcis_of_another_size_pass_and_their_margin_gives_them_away(command):
    def margins(payload):
        words = CASES / "other_size.i8", "--any-rnti", "--scale", "auto", "--margin"
        lines = [line.split() for line in command("decode", *dci(payload, 108), *words)[1].splitlines()]
        assert len(lines) == 200 and {len(line) for line in lines} == {6}
        return [int(line[-1]) for line in lines if line[1] == "ok"]

    false, true = margins(41), margins(44)
    assert len(false) <= 6 and len(true) == 200
    assert np.median(false) < min(true) / 2


def test_the_margin_needs_the_guard(command):
    status, out, message = command("decode", "paper-l1", CASES / "late_beta_good.txt", "--margin")
    assert (status, out) == (2, "") and "decoder.guard" in message


def test_an_unset_rnti_is_named(command):
    status, out, message = command("decode", *dci(39, 216), CASES / "rnti_unset.txt")
    assert (status, out.split()[1]) == (0, "failed") and "passes for RNTI 0xffff" in message
    status, out, message = command("decode", *dci(39, 216, "code.rnti=0xffff"), CASES / "rnti_unset.txt")
    assert (status, out.split()[1], message) == (0, "ok", "")


@pytest.mark.parametrize(
    ("preset", "keys", "cause"),
    [
        ("fast-l8", [], "was trained for N = 128"),
        ("plus-l2", [], "was trained for N = 128"),
        ("fast-l8", ["decoder.metric=genie"], "only `simulate`"),
    ],
)
def test_retries_that_cannot_run_are_refused_though_no_frame_needs_them(command, preset, keys, cause):
    design = [preset, *settings("code.length=64", "code.payload=16", *keys)]
    good, mixed = (command("decode", *design, CASES / f"late_beta_{name}.txt") for name in ("good", "mixed"))
    assert good == mixed and good[:2] == (2, "") and cause in good[2]


def test_symbols_are_refused_with_a_conversion_that_works(command):
    status, _, message = command("decode", *BCH, CASES / "pbch_symbols.npy")
    conversion = "np.stack([y.real, y.imag], -1).reshape(-1, E)"
    assert status == 2 and conversion in message
    symbols = np.load(CASES / "pbch_symbols.npy")
    np.save("llrs.npy", eval(conversion, {"np": np, "y": symbols, "E": 864}))
    assert command("decode", *BCH, "llrs.npy", "--scale", "auto") == (
        0,
        "00100111100101001010101101101111 ok 1 -\n",
        "",
    )
    with pytest.raises(dlscl.DlsclError, match=re.escape(conversion)):
        dlscl.decode(dlscl.load_design("nr-plus", ["code.nr=bch"]), symbols)
