"""From a design to its area, and on an ECP5 its routed timing."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from dlscl.arguments import checked
from dlscl.design.description import Design
from dlscl.design.loading import DesignLike, as_design
from dlscl.errors import DlsclError
from dlscl_rtl.architecture import Architecture, architecture_of
from dlscl_rtl.encoder.architecture import Encoder, encoder_name
from dlscl_rtl.verilog import to_verilog
from dlscl_sim.cache import cached
from dlscl_sim.synthesis import yowasp
from dlscl_sim.synthesis.netlist import RESOURCES, Netlist

# A list decoder is mostly 8-to-1 multiplexers and short comparisons, and the default script wastes LUTs on both: ABC
# builds wide functions loosely, and a carry chain costs four more sites to enter and leave.
_ECP5 = """synth_ecp5 -top {top} -run begin:coarse
proc
flatten
techmap t:$lt r:A_WIDTH<=8 %i
synth_ecp5 -top {top} -nowidelut -run coarse:map_ffs
muxcover -mux4 -mux8 -nodecode -nopartial
read_verilog -lib -specify ecp5_mux_boxes.v
chtype -map $_MUX4_ wide_mux4
chtype -map $_MUX8_ wide_mux8
synth_ecp5 -top {top} -nowidelut -run map_ffs:check
techmap -map ecp5_muxes.v
delete =wide_mux4 =wide_mux8
synth_ecp5 -top {top} -run check:"""
SCRIPTS = {"ecp5": _ECP5, "xc7": "synth_xilinx -top {top} -family xc7 -flatten -noiopad"}
DEVICE = ["--85k", "--package", "CABGA381", "--speed", "8", "--out-of-context"]
DEFAULT_GOAL_MHZ = 100
CROWDED_LUTS = 36_000  # the default router gives a faster clock, but its time soars on a fuller device


@dataclass(frozen=True, kw_only=True)
class Synthesis:
    """What `synthesise` found. Whatever needs a clock is None unless the design was routed.

    Attributes:
        target: "ecp5" or "xc7".
        luts: LUT sites, carry chains and LUT RAM included.
        flip_flops: Flip-flops.
        brams: Block RAMs of 18 kbit.
        dsps: Multipliers.
        blocks: The same four for each block of the design.
        fmax_mhz: The routed clock.
        critical_path: Its ends `from` and `to`, and its `logic_ns` and `routing_ns`.
        first_attempt_cycles: The latency of a frame that needs no retry.
        frame_interval_cycles: From one such frame to the next.
        latency_us: That latency at the routed clock.
        throughput_mbps: Payload bits, for frames that need no retry.
        tools: The version of each tool.
        folder: Where the netlist and the logs are.
    """

    target: str
    luts: int
    flip_flops: int
    brams: int
    dsps: int
    blocks: dict[str, dict[str, int]]
    fmax_mhz: float | None
    critical_path: dict[str, Any] | None
    first_attempt_cycles: int
    frame_interval_cycles: int
    latency_us: float | None
    throughput_mbps: float | None
    tools: dict[str, str]
    folder: str


@checked
def synthesise(
    design: DesignLike,
    target: str = "ecp5",
    *,
    route: bool = True,
    seed: int = 1,
    encoder: bool = False,
    progress: Callable[[str], None] = lambda message: None,
) -> Synthesis:
    """Runs Yosys for "ecp5" or "xc7". For an ECP5-85F of speed grade 8, nextpnr then packs, and places and routes.

    With `encoder`, it takes the design's encoder in place of its decoder.
    """
    design = as_design(design)
    if target not in SCRIPTS:
        raise DlsclError(f"the target must be {' or '.join(SCRIPTS)}, not {target!r}")
    if not 0 <= seed < 2**31:
        raise DlsclError(f"the seed must be from 0 to {2**31 - 1}, not {seed}")
    packages = [yowasp.YOSYS, yowasp.NEXTPNR] if target == "ecp5" else [yowasp.YOSYS]
    tools = {package: yowasp.tool_version(package) for package in packages}
    progress("generating Verilog")
    hardware: Architecture = Encoder(design) if encoder else architecture_of(design)
    top = encoder_name(design) if encoder else design.hardware.name
    verilog = without_comments(to_verilog(hardware.component(), top))
    progress("synthesising")
    folder = map_cells(verilog, top, target)
    netlist = Netlist(json.loads((folder / "netlist.json").read_text())["modules"][top], verilog)
    blocks = netlist.area_by_block()
    totals = {resource: sum(block[resource] for block in blocks.values()) for resource in RESOURCES}
    fmax = path = None
    if target == "ecp5":
        progress("placing and routing" if route else "packing")
        folder = _place(folder, _routing(design, totals["luts"], seed) if route else ["--pack-only"])
        report = json.loads((folder / "report.json").read_text())
        # Packing adds the sites that enter and leave carry chains.
        totals["luts"] = report["utilization"]["TRELLIS_COMB"]["used"]
        if route:
            fmax = round(min(clock["achieved"] for clock in report["fmax"].values()), 1)
            path = _critical_path(report)
    timing = hardware.timing
    return Synthesis(
        target=target,
        **totals,
        blocks=blocks,
        fmax_mhz=fmax,
        critical_path=path,
        first_attempt_cycles=timing.first_attempt,
        frame_interval_cycles=timing.frame_interval,
        latency_us=fmax and round(timing.first_attempt / fmax, 2),
        throughput_mbps=fmax and round(design.scheme.payload_bits * fmax / timing.frame_interval, 1),
        tools=tools,
        folder=str(folder),
    )


def without_comments(verilog: str) -> str:
    """Yosys names its cells after their lines, so a reworded comment would otherwise move area and clock."""
    lines = (line.partition("//")[0].rstrip() for line in verilog.splitlines())
    return "".join(f"{line}\n" for line in lines if line)


def map_cells(verilog: str, top: str, target: str) -> Path:
    """The folder with `netlist.json`, the design in the target's cells."""
    script = f"read_verilog design.v\n{SCRIPTS[target].format(top=top)}\nwrite_json netlist.json\n"
    muxes = {name: files(__package__).joinpath(name).read_text() for name in ("ecp5_mux_boxes.v", "ecp5_muxes.v")}

    def build(folder: Path) -> None:
        for name, text in {"design.v": verilog, **muxes}.items():
            (folder / name).write_text(text)
        yowasp.yosys(script, folder)

    return cached("yosys", [verilog, script, *muxes.values(), yowasp.tool_version(yowasp.YOSYS)], build)


def _routing(design: Design, luts: int, seed: int) -> list[str]:
    goal = design.hardware.clock_mhz
    options = [
        "--timing-allow-fail",
        "--freq",
        f"{goal or DEFAULT_GOAL_MHZ:g}",
        "--placer",
        "static",
        "--seed",
        str(seed),
    ]
    if luts <= CROWDED_LUTS:
        return options
    # The second router makes long detours round congestion, unless it is told to redo the nets that miss a goal.
    return [*options, "--router", "router2", *["--tmg-ripup"] * bool(goal)]


def _place(mapped: Path, options: list[str]) -> Path:
    def build(folder: Path) -> None:
        try:
            (folder / "netlist.json").hardlink_to(mapped / "netlist.json")
        except OSError:  # with a full cache, the two folders lie on different disks
            (folder / "netlist.json").write_bytes((mapped / "netlist.json").read_bytes())
        yowasp.nextpnr([*DEVICE, *options, "--json", "netlist.json", "--report", "report.json"], folder)

    return cached("nextpnr", [mapped.name, *DEVICE, *options, yowasp.tool_version(yowasp.NEXTPNR)], build)


def _critical_path(report: dict[str, Any]) -> dict[str, Any]:
    steps = next(p["path"] for p in report["critical_paths"] if "clk" in p["from"] and "clk" in p["to"])
    routing = sum(step["delay"] for step in steps if step["type"] == "routing")
    # Yosys names a cell after a signal, followed by the cell types on the way.
    first, last = (re.sub(r"_(TRELLIS|LUT4|CCU2C|PFUMX).*", "", step["to"]["cell"]) for step in (steps[0], steps[-1]))
    return {
        "from": first,
        "to": last,
        "logic_ns": round(sum(step["delay"] for step in steps) - routing, 2),
        "routing_ns": round(routing, 2),
    }
