"""Synthesises, verifies and rates the presets, and redraws their tables and plots in the docs."""

import argparse
import json
import sys
from typing import Any

from filelock import FileLock

from dlscl import load_design, preset_names
from dlscl.files.atomic import write_atomically
from dlscl_sim import synthesise, verify
from dlscl_sim.cache import cache_root
from scripts.signoff.preset_figures import MEASURED, measured_presets, needed_db, verilog_digest
from scripts.signoff.preset_plots import plot_area, plot_efficiency
from scripts.signoff.preset_rates import rates
from scripts.signoff.preset_tables import publish_tables

FRAMES = 300
UNROUTED = ("wide-1024-l8",)  # too large for the ECP5, so it has only a 7-series area
# The long runs of docs/unrolled.md: at this Eb/N0, on so many frames.
LONG_RUNS = dict.fromkeys(("unrolled-sc", "unrolled-plus"), (4.5, 100_000))
COUNTS = ("frames", "mismatches", "retried", "mended_by_last_retry", "not_mended", "nested", "cycles", "ebn0_db")


def synthesised(name: str) -> dict[str, Any]:
    target = "xc7" if name in UNROUTED else "ecp5"
    result = {key: value for key, value in vars(synthesise(load_design(name), target)).items() if key != "folder"}
    return {target: result | {"verilog": verilog_digest(name)}}


def verified(name: str) -> dict[str, Any]:
    runs: dict[str, dict[str, Any]] = {"verify": {"frames": FRAMES}}
    if name in LONG_RUNS:
        runs["sustained"] = dict(zip(("ebn0_db", "frames"), LONG_RUNS[name], strict=True))
    reports = {title: vars(verify(load_design(name), **options)) for title, options in runs.items()}
    return {title: {key: report[key] for key in COUNTS} for title, report in reports.items()}


def rated(name: str) -> dict[str, Any]:
    return {} if name in UNROUTED else {"rates": rates(load_design(name), needed_db(name))}


def main() -> None:
    steps = {"synth": synthesised, "verify": verified, "rates": rated, "publish": None}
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
        presets = measured_presets()
        publish_tables(presets)
        plot_area(presets)
        plot_efficiency(presets)


if __name__ == "__main__":
    main()
