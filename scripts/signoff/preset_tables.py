"""The presets' tables in the README, docs/hardware.md and docs/verification.md."""

from scripts.signoff.preset_figures import Preset
from scripts.studies.presets import CODE_HEADING
from scripts.studies.publishing import publish

# The README's choice, each with the reason to take it.
SHOWN = {
    "plus-l1": "Small, with no block RAM or DSP",
    "fast-l8": "A list of 8, for a short worst case",
    "plus-l2": "List size 2 with retries: the FER of `fast-l8`",
    "unrolled-plus": "Gigabits",
    "fast-1024-l1": "A long code, small",
    "plus-1024-l2": "A long code, strong",
    "flex-l2": "Any code up to N = 4096, loaded at run time",
    "nr-plus": "All 5G codes",
}
AREA = {"luts": "LUTs", "flip_flops": "Flip-flops", "brams": "Block RAMs", "dsps": "DSPs"}


def publish_tables(presets: list[Preset]) -> None:
    _areas(presets)
    _sustained([each for each in presets if each.is_routed])
    _checks(presets)
    by_name = {each.name: each for each in presets}
    _readme([by_name[name] for name in SHOWN])


def _areas(presets: list[Preset]) -> None:
    routed, unrouted = [], []
    for each in presets:
        latency, interval = each.cycles["first_attempt"], each.cycles["frame_interval"]
        start, area = [each.label, latency, f"{interval:g}"], [f"{each.synthesis[key]:,}" for key in AREA]
        if each.is_routed:
            fmax = each.synthesis["fmax_mhz"]
            routed.append([*start, fmax, f"{latency / fmax:.2f}", f"{each.mbps(interval):,.1f}", *area])
        else:
            unrouted.append([*start, *area])
    first, (luts, *others) = ["Preset", "First attempt, cycles", "Frame to frame"], AREA.values()
    publish("hardware.md", "presets", [*first, "Fmax, MHz", "Latency, µs", "Payload Mb/s", luts, *others], routed)
    publish("hardware.md", "unrouted", [*first, f"7-series {luts}", *others], unrouted)


def _sustained(presets: list[Preset]) -> None:
    rows = []
    for each in presets:
        working, noise = each.sustained, each.on_noise
        method = f"RTL, {working.frames:,} and {noise.frames:,} frames" if working.frames else "cycle model"
        at_work = (_figure(working.cycles), _figure(each.mbps(working.cycles)), f"{each.mbps_per_1000_luts:.1f}")
        on_noise = (_figure(noise.cycles), _figure(each.mbps(noise.cycles)))
        rows.append([each.label, each.code, f"{each.needed_db:.2f}", *at_work, *on_noise, method])
    header = ["Preset", CODE_HEADING, "Eb/N0, dB", "Cycles a frame", "Payload Mb/s", "Mb/s per 1,000 LUTs"]
    publish("hardware.md", "sustained", [*header, "On noise: cycles", "On noise: Mb/s", "By"], rows)


def _figure(value: float) -> str:
    """Three digits, or all of the whole ones."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _checks(presets: list[Preset]) -> None:
    rows = []
    for each in presets:
        run = each.record["verify"]
        counts = [run[key] for key in ("frames", "retried", "mended_by_last_retry", "not_mended")]
        rows.append([f"`{each.name}`", f"{run['ebn0_db']:g}", *counts, run["nested"] or "", run["mismatches"]])
    mended = ["Corrected by the last retry", "By none", "With nested retries"]
    publish("verification.md", "presets", ["Preset", "Eb/N0", "Frames", "Retried", *mended, "Mismatches"], rows)


def _readme(presets: list[Preset]) -> None:
    rows = []
    for each in presets:
        rates = (_figure(each.mbps(stream.cycles)) for stream in (each.sustained, each.on_noise))
        speed = (*rates, _figure(each.sustained.cycles), f"{each.synthesis['fmax_mhz']:.0f}")
        area = (f"{each.synthesis['luts']:,}", each.synthesis["brams"])
        rows.append([each.label, SHOWN[each.name], each.code, f"{each.needed_db:.2f} dB", *speed, *area])
    header = ["Preset", "For", CODE_HEADING, "Eb/N0 for an FER of 1e-3", "Mb/s there", "Mb/s on noise"]
    publish("../README.md", "presets", [*header, "Cycles a frame", "MHz", "LUTs", "Block RAMs"], rows)
