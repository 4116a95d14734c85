"""Records release 0.1.0 (commit c343c11) in `stored/` and `pinned/`. Run it with that release, from the checkout:

    mkdir build/source && git archive c343c11 | tar -x -C build/source
    pip install --no-deps --target build/release build/source
    PYTHONPATH=build/release python -m tests.released.record

Its files never change afterwards. The one edit that it makes to what the release wrote is to put `INSTALLATION` in
place of the folder that the release is installed in.
"""

import contextlib
import json
import shutil
import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path

import dlscl
import dlscl_rtl
import dlscl_sim
from dlscl_cli.main import COMMANDS
from tests.released import interfaces, results

HERE = Path(__file__).resolve().parent
INSTALLATION = "/opt/venv/lib/python3.11/site-packages"

# The designs are written by hand. small.toml has the RTL of the `small_design` fixture, and so shares its build.
SMALL = '[code]\nlength = 32\npayload = 10\ncrc = "crc6"\n[decoder]\nlist_size = 2\nretries = 3\nnodes = "fast"\n'
INPUTS = {
    "small.toml": SMALL + "[hardware]\npes = 4\n",
    "flip.toml": "format = 1\n" + SMALL + 'beta = "beta.json"\nbeta_clip = 12\n[hardware]\npes = 4\nname = "rx"\n',
    "prune.toml": SMALL + 'strategy = "prune"\ncosts = "costs.json"\ndepth = 2\nnode_size = 8\nrepetition_size = 4\n',
    "dci.toml": 'preset = "nr-l2"\n[code]\nnr = "dci"\npayload = 40\ncoded = 108\nrnti = 0x4601\n'
    '[decoder]\nlist_size = 1\nmetric = "llr"\nnode_size = 8\nrate1_forks = 1\nspc_forks = 1\n'
    "[hardware]\npes = 8\nmac_lanes = 2\nllrs_per_beat = 4\nbits_per_beat = 16\ntag_bits = 5\nclock_mhz = 50\n",
    "gaussian.toml": '[code]\nlength = 64\npayload = 24\ncrc = 0x107\nreliability = "ga"\ndesign_ebn0 = 2\n'
    "[decoder]\nlist_size = 4\nretries = 4\n[arithmetic]\nchannel_bits = 5\nfraction_bits = 0\nllr_bits = 6\n"
    "metric_bits = 7\nbeta_fraction_bits = 8\n",
    "frozen.toml": '[code]\nlength = 32\npayload = 20\ncrc = "crc6"\nfrozen = "frozen.txt"\nindex_base = 1\n'
    '[decoder]\nlist_size = 1\nretries = 4\n[arithmetic]\nkind = "float"\n',
    "frozen.txt": "1 2 3 5 9 17\n",
    "bits.txt": "1011001110\n",
}

TRAININGS = [
    "train flip.toml -o beta.json --samples 2000 --steps 200 --recipe ranking",
    "train prune.toml -o costs.json --samples 1000 --steps 20",
]
QUICK_LINES = [
    "info",
    "info paper-l1",
    "info nr-l2",
    'info small.toml --set arithmetic.kind="float"',
    "encode small.toml bits.txt",
    "encode small.toml bits.txt --ebn0 3",
    "encode small.toml bits.txt --ebn0 3 -o llrs.npy",
    "decode small.toml llrs.npy",
    "simulate small.toml --ebn0 2",
    "sweep small.toml --fer 0.1 --errors 20 --llr-bits 7",
    "plot paper-l1.json -o fer.svg",
]
SLOW_LINES = [*TRAININGS, "generate small.toml -o ip", "verify small.toml --frames 20"]


def nr(channel, payload, coded, *more):
    return [f"code.nr={channel}", f"code.payload={payload}", f"code.coded={coded}", *more]


SIMULATIONS = {
    "paper-l1": ("paper-l1", []),
    "plus-l1": ("plus-l1", []),
    "uci": ("nr-l2", nr("uci", 20, 64)),
    "padded-dci": ("nr-l2", nr("dci", 8, 108)),
    "padded-uci": ("nr-l2", nr("uci", 361, 1088)),
}
NR_CODES = [
    nr("bch", 32, 864),
    nr("dci", 12, 108, "code.rnti=0x4601"),
    nr("dci", 40, 216, "code.rnti=0xffff"),
    nr("dci", 140, 1728),
    nr("uci", 12, 64),  # parity-check bits
    nr("uci", 19, 300),  # one of them on a light row
    nr("uci", 64, 100),  # shortened
    nr("uci", 40, 200),  # punctured
    nr("uci", 400, 1201),  # two segments and a spare bit
]
DECODERS = [
    *(("nr-l2", code) for code in NR_CODES),
    ("nr-l8", NR_CODES[2]),
    ("nr-l8", NR_CODES[4]),
    ("nr-l2", [*NR_CODES[7], "decoder.strategy=prune"]),
    ("paper-l2", ["decoder.metric=dscf", "decoder.dscf_alpha=0.3"]),
    ("paper-l2", ["decoder.metric=llr"]),
]
# What docs/python.md promises of classes that have more.
DOCUMENTED = {"dlscl.Design": ["arithmetic", "code", "decoder", "hardware", "name", "rate", "to_dict"]}


def decoding(source, overrides):
    """The digests at the lowest noise at which the first attempt fails on half of the frames."""
    design = dlscl.load_design(source, overrides)
    level = next(
        level for level in range(48, 0, -1) if (results.by_the_kernels(design, level).attempts > 1).mean() > 0.5
    )
    decoded = results.by_the_kernels(design, level)
    return {
        "design": source,
        "overrides": overrides,
        "level": level,
        "retried": int((decoded.attempts > 1).sum()),
        "mended": int(((decoded.attempts > 1) & decoded.crc_ok).sum()),
        "codewords": results.digest(results.codewords(design)),
        "kernels": results.digests(decoded),
        "reference": results.digests(results.by_the_reference(design, level)),
    }


def simulation(name, preset, overrides):
    """Stores a short run, and returns the counts of a longer one."""
    design, limits = dlscl.load_design(preset, overrides), {"errors": 10**6, "seed": 7}
    dlscl_sim.simulate(design, [1, 4.5], max_frames=500, output=name, **limits)
    longer = dlscl_sim.simulate(design, [1, 4.5], max_frames=1500, **limits)
    return {"preset": preset, "overrides": overrides, "longer": [point.to_dict() for point in longer]}


def python_name(name):
    function = interfaces.public(name)
    result = interfaces.result_class(function)
    promised = result and DOCUMENTED.get(f"dlscl.{result.__name__}", interfaces.attributes(result))
    made_by_users = name != "dlscl.training.Trained"
    return {"parameters": interfaces.parameters(function) if made_by_users else None, "attributes": promised}


def observe():
    """Works in the current folder, and leaves the stored files there."""
    for name, text in INPUTS.items():
        Path(name).write_text(text)
    presets, designs = dlscl.preset_names(), [name for name in INPUTS if name.endswith(".toml")]
    pinned = {"simulations": {name: simulation(name, *case) for name, case in SIMULATIONS.items()}}
    pinned["json_keys"] = {
        speed: {line: sorted(interfaces.keys(interfaces.printed_json(line))) for line in lines}
        for speed, lines in (("quick", QUICK_LINES), ("slow", SLOW_LINES))
    }
    pinned["results"] = [decoding(*case) for case in [*((name, []) for name in presets + designs), *DECODERS]]
    pinned["designs"] = {name: dlscl.load_design(name).to_dict() for name in designs}
    pinned["ports"] = {name: interfaces.ports(dlscl.load_design(name)) for name in [*presets, "dci.toml"]}
    pinned["control_words"] = [[code, dlscl_rtl.control_word(dlscl.load_design("nr-l2", code))] for code in NR_CODES]
    pinned["python"] = {name: python_name(name) for name in interfaces.public_names()}
    pinned["flags"] = {command: interfaces.flags(command) for command in COMMANDS}
    pinned["headers"] = {}
    for name, folder in (("flip.toml", "bundle"), ("dci.toml", "ip")):
        (header,) = (path for path in dlscl_sim.generate(dlscl.load_design(name), folder) if path.suffix == ".h")
        pinned["headers"][name] = interfaces.c_names(header.read_text())
    return pinned


def store(path, text, work):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text.replace(str(Path(dlscl.__file__).parent.parent), INSTALLATION).replace(f"{work}/", ""))


def main():
    if version("dlscl") != "0.1.0":
        raise SystemExit(__doc__)
    warnings.simplefilter("ignore", dlscl.DlsclWarning)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        work, pinned = Path.cwd(), observe()
        for old in ("stored", "pinned"):
            shutil.rmtree(HERE / old, ignore_errors=True)
        for pattern in ("*.toml", "*.txt", "*.json", "*.csv", "bundle/*.toml", "bundle/*.json"):
            for path in Path().glob(pattern):
                store(HERE / "stored" / path, path.read_text(), work)
        for name, content in pinned.items():
            store(HERE / "pinned" / f"{name}.json", json.dumps(content, indent=1) + "\n", work)


if __name__ == "__main__":
    main()
