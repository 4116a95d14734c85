"""Synthesises and verifies the presets, and redraws their tables and plot in the docs."""

import argparse
import json
import sys
from typing import Any

import numpy as np
from filelock import FileLock
from matplotlib.figure import Figure

from dlscl import Design, load_design, preset_names
from dlscl.files.atomic import write_atomically
from dlscl.kernels import decode_frames
from dlscl_rtl import describe
from dlscl_rtl.cycles.timing import Timing
from dlscl_sim import synthesise, verify
from dlscl_sim.benches.frames import results_of
from dlscl_sim.benches.stimuli import noisy_frames
from dlscl_sim.cache import cache_root
from dlscl_sim.plots.saving import save_figure
from scripts.studies.tables import FIGURES, publish

FRAMES, LATENCY_FRAMES = 2000, 200_000
MEASURED = FIGURES / "presets.json"
PLAIN = {f"scl-l{size}": (f"paper-l{size}", {"decoder.retries": 0}) for size in (1, 2, 4, 8)}
VARIANTS = {**PLAIN, "fast-l8-plain": ("fast-l8", {"decoder.retries": 0})}
LABELLED_ABOVE = ("plus-l1", "fast-l8")  # their neighbours lie just below
ALSO_XC7 = ("fast-1024-l1",)
COUNTS = ("frames", "mismatches", "retried", "mended_by_last_retry", "not_mended", "nested", "cycles", "ebn0_db")
AREA = ("luts", "flip_flops", "brams", "dsps", "blocks", "tools")


def design_of(name: str) -> Design:
    return load_design(*VARIANTS.get(name, (name, {})))


def synthesised(name: str) -> dict[str, Any]:
    """A variant only needs its area."""
    design = design_of(name)
    ecp5 = vars(synthesise(design, route=name not in VARIANTS))
    record = {"ecp5": {key: ecp5[key] for key in (AREA if name in VARIANTS else ecp5) if key != "folder"}}
    if name in ALSO_XC7:
        xc7 = vars(synthesise(design, "xc7"))
        record["xc7"] = {key: xc7[key] for key in AREA}
    return record


def verified(name: str) -> dict[str, Any]:
    if name in VARIANTS:
        return {}
    report = vars(verify(design_of(name), frames=FRAMES))
    return {"verify": {key: report[key] for key in COUNTS}}


def mean_latency(design: Design, ebn0_db: float) -> float:
    """The model gives each frame's retries, and `Timing`, which the benches hold to the RTL, their cycles."""
    timing, rng, total = Timing(design), np.random.default_rng(0), 0
    for _ in range(LATENCY_FRAMES // 10_000):
        decoded = decode_frames(design, noisy_frames(design, 10_000, ebn0_db, rng))
        retried = decoded.attempts > 1
        total += timing.first_attempt * int((~retried).sum())
        hard = results_of(type(decoded)(*(field[retried] for field in vars(decoded).values())))
        total += sum(timing.latency(result.flips, passed=result.crc_ok) for result in hard)
    return total / LATENCY_FRAMES


def publish_tables(measured: dict[str, Any]) -> None:
    presets = {name: measured[name] for name in preset_names() if name in measured}
    rows, checks = [], []
    for name, record in presets.items():
        ecp5, run = record["ecp5"], record["verify"]
        cycles, fmax, bits = run["cycles"], ecp5["fmax_mhz"], load_design(name).scheme.payload_bits
        area = [f"{ecp5[key]:,}" for key in ("luts", "flip_flops", "brams", "dsps")]
        speed = [fmax, f"{cycles['first_attempt'] / fmax:.2f}", f"{bits * fmax / cycles['frame_interval']:.1f}"]
        setup = describe(load_design(name))["cycles"].get("code_setup", "")
        rows.append([f"`{name}`", cycles["first_attempt"], cycles["frame_interval"], setup, *speed, *area])
        counts = [run[key] for key in ("frames", "retried", "mended_by_last_retry", "not_mended", "mismatches")]
        checks.append([f"`{name}`", f"{run['ebn0_db']:g}", *counts[:-1], run.get("nested") or "", counts[-1]])
    header = [
        "Preset",
        "First attempt, cycles",
        "Frame to frame",
        "New code",
        "Fmax, MHz",
        "Latency, µs",
        "Payload Mb/s",
    ]
    publish("hardware.md", "presets", [*header, "LUTs", "Flip-flops", "Block RAMs", "DSPs"], rows)
    header = [
        "Preset",
        "Eb/N0",
        "Frames",
        "Retried",
        "Mended by the last retry",
        "By none",
        "With nested retries",
        "Mismatches",
    ]
    publish("verification.md", "presets", header, checks)
    publish(
        "../README.md",
        "presets",
        ["Preset", "First attempt, cycles", "Fmax, MHz", "Latency, µs", "Payload Mb/s", "LUTs"],
        [[row[i] for i in (0, 1, 4, 5, 6, 7)] for row in rows],
    )

    if {"fast-l8", "fast-l8-plain", "fast-1024-l1"} <= measured.keys():
        design, luts = load_design("fast-l8"), measured["fast-l8"]["ecp5"]["luts"]
        timing, extra = Timing(design), luts - measured["fast-l8-plain"]["ecp5"]["luts"]
        mean = mean_latency(design, 5.0)
        details = [
            ["`fast-l8`: replay, MAC and argmin", f"{timing.ranking} cycles"],
            ["`fast-l8`: LUTs saved by a build with no retries", f"{extra:,} ({extra / luts:.1%})"],
            ["`fast-l8`: mean latency at 5 dB", f"{mean:.2f} cycles ({mean / timing.first_attempt - 1:+.2%})"],
            ["`fast-1024-l1`: 7-series LUTs", f"{measured['fast-1024-l1']['xc7']['luts']:,}"],
        ]
        publish("hardware.md", "details", ["Figure", "Value"], details)


def plot_tradeoff(measured: dict[str, Any]) -> None:
    """A panel for each code, since Eb/N0 compares only within one."""
    required = json.loads((FIGURES / "required_ebn0.json").read_text())["designs"]
    panels: dict[str, list[str]] = {}
    for name in sorted(measured.keys() & required.keys()):
        scheme = design_of(name).scheme
        panels.setdefault(f"({scheme.coded_bits}, {scheme.payload_bits})", []).append(name)
    figure = Figure(figsize=(13, 5.5), layout="constrained")
    ordered = sorted(panels.items(), key=lambda panel: -len(panel[1]))
    grid = figure.subplots(1, len(ordered), width_ratios=[1.2 + len(names) / 4 for _, names in ordered], squeeze=False)
    colours = {"scl": "0.4", "paper": "C3", "plus": "C2", "fast": "C0", "nr": "C4"}
    for axes, (code, names) in zip(grid[0], ordered, strict=True):
        for name in names:
            design, point = design_of(name), (measured[name]["ecp5"]["luts"] / 1000, required[name]["ebn0_db"])
            label = f"{name}\n{mean_latency(design, point[1]):,.0f} / {Timing(design).worst:,}"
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
    figure.suptitle(
        "Beside each point: mean / worst latency in cycles. scl is the paper's decoder with no retries.", size=10
    )
    save_figure(figure, FIGURES / "tradeoff.png")


def main() -> None:
    steps = {"synth": synthesised, "verify": verified, "publish": None}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="PRESET", help="default: all, and the variants with no retries")
    parser.add_argument("--only", choices=steps, help="run one step; several runs may measure at once")
    args = parser.parse_args()
    for name in args.names or [*preset_names(), *VARIANTS]:
        for step in (step for title, step in steps.items() if step and args.only in (None, title)):
            record = step(name)
            print(name, {key: part.get("fmax_mhz", part) for key, part in record.items()}, flush=True)
            with FileLock(cache_root() / "presets.lock"):
                measured = json.loads(MEASURED.read_text()) if MEASURED.exists() else {}
                measured[name] = measured.get(name, {}) | record
                write_atomically(MEASURED, json.dumps(measured, indent=1, sort_keys=True) + "\n")
            if record.get("verify", {}).get("mismatches"):
                sys.exit(f"{name} differs from the model")
    if args.only in (None, "publish"):
        measured = json.loads(MEASURED.read_text())
        publish_tables(measured)
        plot_tradeoff(measured)


if __name__ == "__main__":
    main()
