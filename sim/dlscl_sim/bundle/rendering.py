"""The files of a bundle that are filled in from templates, and the golden vectors."""

from importlib.metadata import version
from typing import Any

import numpy as np
import tomli_w
from amaranth.lib.wiring import In
from jinja2 import Environment, PackageLoader, StrictUndefined

from dlscl.design.description import Design
from dlscl.reference import decode_reference
from dlscl_rtl.nr import registers
from dlscl_rtl.nr.table_image import table_writes
from dlscl_rtl.ports.axi import STATUS, PortParameters
from dlscl_rtl.sizing import port_parameters
from dlscl_rtl.spec import nr as layouts
from dlscl_rtl.summary import describe
from dlscl_rtl.verilog import ASSERTIONS, BANNER, LINT_WAIVERS, NO_INITIAL_VALUES
from dlscl_sim.benches import stimuli
from dlscl_sim.benches.transactions import frames_of, results_of
from dlscl_sim.bundle.port_table import meaning, valid_when

GOLDEN_FRAMES = 12
DEFAULT_CLOCK_MHZ = 70
TEMPLATES = {
    "datasheet.md": "{}.md",
    "header.h": "{}.h",
    "fusesoc.core": "{}.core",
    "waivers.vlt": "{}.vlt",
    "timing.sdc": "{}.sdc",
    "timing.lpf": "{}.lpf",
    "testbench.v": "tb/{}_tb.v",
    "testbench.cpp": "tb/{}_tb.cpp",
}


def render_files(design: Design, tables: dict[str, Any]) -> dict[str, str]:
    name, ports, nr = design.hardware.name, port_parameters(design), design.code.nr is not None
    writes = table_writes(design) if nr else []
    vectors = _vectors(design, ports) | (
        {"tables": [address << 32 | word for address, word in writes]} if writes else {}
    )
    members = ports.members() | (registers.axil_members() if nr else {})
    context = describe(design) | {
        "name": name,
        "banner": BANNER,
        "version": version("dlscl"),
        "toml": tomli_w.dumps(tables),
        "design": design,
        "nr": nr,
        "clock_mhz": design.hardware.clock_mhz or DEFAULT_CLOCK_MHZ,
        "ports": ports,
        "members": [(port, member.flow is In, member.shape) for port, member in members.items()],
        "meanings": {port: meaning(port, ports.llrs_per_beat) for port in members},
        "valid_when": {port: valid_when(port) for port, member in members.items() if member.flow is not In},
        "defines": {"assertions": ASSERTIONS, "no_initial_values": NO_INITIAL_VALUES},
        "status": STATUS,
        "layouts": layouts,
        "registers": registers,
        "writes": writes,
        "waivers": LINT_WAIVERS,
        "frames": GOLDEN_FRAMES,
        "vectors": vectors,
    }
    environment = Environment(
        loader=PackageLoader(str(__package__)),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    files = {
        path.format(name): environment.get_template(f"{kind}.jinja").render(context) for kind, path in TEMPLATES.items()
    }
    return files | {
        f"tb/{name}_{kind}.hex": "".join(f"{word:x}\n" for word in words) for kind, words in vectors.items()
    }


def _vectors(design: Design, ports: PortParameters) -> dict[str, list[int]]:
    """A word for each beat in and out, with a one on top, so that a file that failed to load cannot pass."""
    rng = np.random.default_rng(0)
    noisy = stimuli.noisy_frames(design, GOLDEN_FRAMES, stimuli.hard_ebn0(design), rng)
    llrs = stimuli.with_edge_cases(design, noisy, rng, spacing=5)
    stimulus: list[int] = []
    expected: list[int] = []
    pairs = zip(frames_of(design, llrs), results_of(decode_reference(design, llrs)), strict=True)
    for number, (frame, result) in enumerate(pairs):
        tag = number % (1 << ports.tag_bits)
        for words, layout, (beats, user) in (
            (stimulus, ports.llr_beat, (frame.beats(ports), frame.control or 0)),
            (expected, ports.result_beat, result.words(ports)),
        ):
            for index, beat in enumerate(beats, 1):
                fields = {"data": beat, "last": index == len(beats), "id": tag, "user": user}
                words.append(sum(value << layout[field].offset for field, value in fields.items()) | 1 << layout.size)
    return {"stimulus": stimulus, "expected": expected}
