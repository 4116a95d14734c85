"""`decode --any-rnti`, `decode --recovered`, and the sidelink's broadcast channel."""

import json
from pathlib import Path

import numpy as np
import pytest

import dlscl

CASES = Path(__file__).parent / "cases"
BCH, BCH_PAYLOAD = ["nr-l2", "--set", "code.nr=bch"], "10010110100101011111110001101011"
DCI_KEYS = ["code.nr=dci", "code.payload=39", "code.coded=108"]
DCI = ["nr-l2", *(word for key in DCI_KEYS for word in ("--set", key))]
DCI_PAYLOAD = "000001010111101010001111111111000111010"


@pytest.mark.parametrize("scale", ["1", "auto"])
@pytest.mark.parametrize("words", ["recovered.txt --recovered", "sidelink.txt --set code.coded=1782"])
def test_a_broadcast_frame(command, words, scale):
    name, *options = words.split()
    assert command("decode", *BCH, CASES / name, *options, "--scale", scale) == (0, f"{BCH_PAYLOAD} ok 1 -\n", "")


def test_an_unknown_rnti(command):
    words = ["decode", *DCI, CASES / "unknown_rnti.txt"]
    assert command(*words)[1].split()[1] == "failed"
    assert command(*words, "--any-rnti") == (0, f"{DCI_PAYLOAD} ok 1 - 0x1234\n", "")
    assert command(*words, "--set", "code.any_rnti=true") == command(*words, "--any-rnti")
    design = dlscl.load_design("nr-l2", DCI_KEYS)
    (decoded,) = dlscl.decode_file(design, CASES / "unknown_rnti.txt", any_rnti=True)
    assert decoded.rnti.tolist() == [0x1234]


def test_every_output_has_the_rnti_and_only_on_request(command):
    np.save("two.npy", [np.loadtxt(CASES / "unknown_rnti.txt"), np.zeros(108)])
    words = ["decode", *DCI, "two.npy"]
    assert "rnti" not in json.loads(command(*words, "--json")[1])["frames"][0]
    words.append("--any-rnti")
    assert [frame["rnti"] for frame in json.loads(command(*words, "--json")[1])["frames"]] == [0x1234, 0]
    assert [line.split()[-1] for line in command(*words)[1].splitlines()] == ["0x1234", "-"]
    assert command(*words, "-o", "out.csv")[0] == command(*words, "-o", "out.npy")[0] == 0
    assert [line.split(",")[-1] for line in Path("out.csv").read_text().splitlines()] == ["rnti", "4660", "0"]
    assert np.load("out.npy")["rnti"].tolist() == [0x1234, 0]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([*BCH, "--any-rnti"], 'needs code.nr = "dci"'),
        ([*DCI, "--set", "code.nr=sci1", "--any-rnti"], 'needs code.nr = "dci"'),
        (["paper-l1", "--recovered"], "has no code.nr"),
        ([*BCH, "--recovered", "--rtl"], "--rtl cannot go with --recovered"),
        ([*DCI, "--recovered", "--set", "code.coded=216"], "256"),
    ],
)
def test_refusals(command, words, cause):
    status, out, message = command("decode", *words, CASES / "unknown_rnti.txt")
    assert (status, out) == (2, "") and cause in message
