"""Synthesises and verifies the presets, and redraws their tables and plot in the docs."""

import argparse
import hashlib
import json
import sys
from typing import Any

import numpy as np
from filelock import FileLock
from matplotlib.figure import Figure

from dlscl import Design, load_design, preset_names
from dlscl.files.atomic import write_atomically
from dlscl.kernels import decode_frames
from dlscl_rtl import decoder_verilog
from dlscl_rtl.architecture import architecture_of
from dlscl_sim import synthesise, verify
from dlscl_sim.benches.stimuli import noisy_frames
from dlscl_sim.benches.transactions import results_of
from dlscl_sim.cache import cache_root
from dlscl_sim.plots.saving import save_figure
from dlscl_sim.synthesis.flow import without_comments
from scripts.studies.publishing import FIGURES, publish

FRAMES, LATENCY_FRAMES = 300, 100_000
MEASURED = FIGURES / "presets.json"
UNROUTED = ("wide-1024-l8",)  # too large for the ECP5, so it has only a 7-series area
# The Eb/N0 at which a preset's sustained throughput is stated, and the frames that it is measured on.
SUSTAINED = {"plus-l2": (4.4, 5000), "plus-1024-l2": (2.2, 1500), "nr-plus": (1.75, 3000)}
SUSTAINED |= dict.fromkeys(("unrolled-sc", "unrolled-plus"), (4.5, 100_000))
LABELLED_ABOVE = ("plus-l1", "fast-l8")  # their neighbours lie just below
COUNTS = ("frames", "mismatches", "retried", "mended_by_last_retry", "not_mended", "nested", "cycles", "ebn0_db")


def synthesised(name: str) -> dict[str, Any]:
    target = "xc7" if name in UNROUTED else "ecp5"
    result = {key: value for key, value in vars(synthesise(load_design(name), target)).items() if key != "folder"}
    return {target: result | {"verilog": verilog_digest(name)}}


def verilog_digest(name: str) -> str:
    """Tells whether a routed figure belongs to the preset's Verilog as it is now."""
    return hashlib.sha256(without_comments(decoder_verilog(load_design(name))).encode()).hexdigest()[:16]


def verified(name: str) -> dict[str, Any]:
    runs: dict[str, dict[str, Any]] = {"verify": {"frames": FRAMES}}
    if name in SUSTAINED:
        runs["sustained"] = dict(zip(("ebn0_db", "frames"), SUSTAINED[name], strict=True))
    reports = {title: vars(verify(load_design(name), **options)) for title, options in runs.items()}
    return {title: {key: report[key] for key in COUNTS} for title, report in reports.items()}


def mean_latency(design: Design, ebn0_db: float) -> float:
    """The model gives each frame's retries, and the cycle model, which the benches hold to the RTL, their cycles."""
    timing, rng, total = architecture_of(design).timing, np.random.default_rng(0), 0
    for _ in range(LATENCY_FRAMES // 10_000):
        decoded = decode_frames(design, noisy_frames(design, 10_000, ebn0_db, rng))
        retried = decoded.attempts > 1
        total += timing.first_attempt * int((~retried).sum())
        hard = results_of(type(decoded)(*(field[retried] for field in vars(decoded).values())))
        total += sum(timing.latency(result.flips, passed=result.crc_ok) for result in hard)
    return total / LATENCY_FRAMES


def publish_tables(measured: dict[str, Any]) -> None:
    rows, checks, sustained, unrouted = [], [], [], []
    for name in (name for name in preset_names() if name in measured):
        design, record = load_design(name), measured[name]
        if not (result := record.get("ecp5") or record.get("xc7")):
            continue
        is_current = "verilog" in result and result["verilog"] == verilog_digest(name)
        label, bits = f"`{name}`{'' if is_current else ' †'}", design.scheme.payload_bits
        cycles = {key: result[f"{key}_cycles"] for key in ("first_attempt", "frame_interval")}
        if run := record.get("verify"):
            counts = [run[key] for key in ("frames", "retried", "mended_by_last_retry", "not_mended")]
            checks.append([f"`{name}`", f"{run['ebn0_db']:g}", *counts, run["nested"] or "", run["mismatches"]])
            cycles = run["cycles"]
        latency, interval = cycles["first_attempt"], cycles["frame_interval"]
        area = [f"{result[key]:,}" for key in ("luts", "flip_flops", "brams", "dsps")]
        if name in UNROUTED:
            unrouted.append([label, latency, f"{interval:g}", *area])
            continue
        fmax = result["fmax_mhz"]
        rows.append(
            [
                label,
                latency,
                f"{interval:g}",
                fmax,
                f"{latency / fmax:.2f}",
                f"{bits * fmax / interval:.1f}",
                *area,
            ]
        )
        if loaded := record.get("sustained"):
            rate = bits * fmax / loaded["cycles"]["sustained"]
            figures = [
                f"{loaded['frames']:,}",
                loaded["cycles"]["sustained"],
                f"{rate:.1f}",
                f"{1000 * rate / result['luts']:.1f}",
            ]
            sustained.append([label, loaded["ebn0_db"], *figures])

    cycles, area_header = ["First attempt, cycles", "Frame to frame"], ["LUTs", "Flip-flops", "Block RAMs", "DSPs"]
    header = ["Preset", *cycles, "Fmax, MHz", "Latency, µs", "Payload Mb/s", *area_header]
    publish("hardware.md", "presets", header, rows)
    publish("hardware.md", "unrouted", ["Preset", *cycles, "7-series LUTs", *area_header[1:]], unrouted)
    speed = ["Cycles a frame", "Payload Mb/s", "Mb/s per 1,000 LUTs"]
    publish("hardware.md", "sustained", ["Preset", "Eb/N0", "Frames", *speed], sustained)
    headline = (0, 3, 4, 5, 6)
    publish("../README.md", "presets", [header[i] for i in headline], [[row[i] for i in headline] for row in rows])
    mended = ["Mended by the last retry", "By none", "With nested retries"]
    publish("verification.md", "presets", ["Preset", "Eb/N0", "Frames", "Retried", *mended, "Mismatches"], checks)


def plot_tradeoff(measured: dict[str, Any]) -> None:
    """A panel for each code, since Eb/N0 compares only within one."""
    required = json.loads((FIGURES / "required_ebn0.json").read_text())["designs"]
    panels: dict[str, list[str]] = {}
    for name in sorted((measured.keys() & required.keys()) - set(UNROUTED)):
        scheme = load_design(name).scheme
        panels.setdefault(f"({scheme.coded_bits}, {scheme.payload_bits})", []).append(name)
    figure = Figure(figsize=(13, 5.5), layout="constrained")
    ordered = sorted(panels.items(), key=lambda panel: -len(panel[1]))
    grid = figure.subplots(1, len(ordered), width_ratios=[1.2 + len(names) / 4 for _, names in ordered], squeeze=False)
    colours = {"paper": "C3", "plus": "C2", "fast": "C0", "nr": "C4", "unrolled": "C1"}
    for axes, (code, names) in zip(grid[0], ordered, strict=True):
        for name in names:
            design, point = load_design(name), (measured[name]["ecp5"]["luts"] / 1000, required[name]["ebn0_db"])
            label = f"{name}\n{mean_latency(design, point[1]):,.0f} / {architecture_of(design).timing.worst:,}"
            side = "bottom" if name in LABELLED_ABOVE else "center"
            colour = colours[name.split("-")[0]]
            axes.plot(*point, "o", color=colour)
            axes.annotate(label, point, xytext=(6, 0), textcoords="offset points", color=colour, size=8, va=side)
        left, right = axes.get_xlim()
        axes.set(
            title=f"Code {code}",
            xlabel="ECP5 LUTs, thousands",
            xlim=(0, right + 2.2 * (right - left) / (1 + len(names))),
        )
        axes.margins(y=0.1)
        axes.grid(alpha=0.3)
    grid[0][0].set_ylabel("Eb/N0 for an FER of 1e-3, dB")
    figure.suptitle("Beside each point: mean / worst latency in cycles, on an idle decoder.", size=10)
    save_figure(figure, FIGURES / "tradeoff.png")


def main() -> None:
    steps = {"synth": synthesised, "verify": verified, "publish": None}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="PRESET", help="default: all")
    parser.add_argument("--only", choices=steps, help="run one step; several runs may measure at once")
    args = parser.parse_args()
    for name in args.names or preset_names():
        for step in (step for title, step in steps.items() if step and args.only in (None, title)):
            record = step(name)
            print(name, {key: part.get("fmax_mhz", part) for key, part in record.items()}, flush=True)
            with FileLock(cache_root() / "presets.lock"):
                measured = json.loads(MEASURED.read_text()) if MEASURED.exists() else {}
                measured[name] = measured.get(name, {}) | record
                write_atomically(MEASURED, json.dumps(measured, indent=1, sort_keys=True) + "\n")
            if any(part.get("mismatches") for part in record.values()):
                sys.exit(f"{name} differs from the model")
    if args.only in (None, "publish"):
        measured = json.loads(MEASURED.read_text())
        publish_tables(measured)
        plot_tradeoff(measured)


if __name__ == "__main__":
    main()
