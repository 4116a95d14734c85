"""Counting the cells of a flat netlist, and sharing them out among the blocks that they came from."""

import re
from bisect import bisect_right
from collections import Counter, defaultdict
from typing import Any

# What each cell takes. On an ECP5 a 16 × 4 RAM fills two slices and blocks the write port's: six LUT sites.
COSTS: dict[str, tuple[str, int]] = {
    "LUT4": ("luts", 1),
    "CCU2C": ("luts", 2),
    "TRELLIS_DPR16X4": ("luts", 6),
    "TRELLIS_FF": ("flip_flops", 1),
    "DP16KD": ("brams", 1),
    "PDPW16KD": ("brams", 1),
    "MULT18X18D": ("dsps", 1),
    **dict.fromkeys(("INV", "LUT1", "LUT2", "LUT3", "LUT5", "LUT6", "SRL16E", "SRLC32E"), ("luts", 1)),
    **dict.fromkeys(("RAM32X1S", "RAM64X1S"), ("luts", 1)),
    **dict.fromkeys(("RAM32X1D", "RAM64X1D", "RAM128X1S"), ("luts", 2)),
    **dict.fromkeys(("RAM32M", "RAM64M", "RAM128X1D", "RAM256X1S"), ("luts", 4)),
    **dict.fromkeys(("FDRE", "FDSE", "FDCE", "FDPE"), ("flip_flops", 1)),
    "RAMB18E1": ("brams", 1),
    "RAMB36E1": ("brams", 2),
    "DSP48E1": ("dsps", 1),
}
RESOURCES = ("luts", "flip_flops", "brams", "dsps")
_WRAPPERS = ("core", "datapath", "node_array", "result_unit", "results", "tree")  # they only connect other blocks
_LISTED_APART = ("mac", "argmin")  # parts of the retry unit that `generate --block` also gives
_FREE = {"PFUMX", "L6MUX21", "MUXF7", "MUXF8", "CARRY4", "BUFG", "$scopeinfo"}


class Netlist:
    """The top module of Yosys's JSON, with the Verilog that it was read from as `design.v`."""

    def __init__(self, module: dict[str, Any], verilog: str) -> None:
        self.cells: dict[str, Any] = module["cells"]
        if unknown := {cell["type"] for cell in self.cells.values()} - COSTS.keys() - _FREE:
            raise NotImplementedError(f"no cost is known for the cells {sorted(unknown)}")
        lines = enumerate(verilog.splitlines(), 1)
        modules = [(number, match[1]) for number, line in lines if (match := re.match(r"module (\w+)", line))]
        self._starts = [number for number, _ in modules]
        # Identical instances share a module, whose name is that of the first. Yosys records them all.
        instances = defaultdict(list)
        for name, cell in self.cells.items():
            if cell["type"] == "$scopeinfo":
                instances[cell["attributes"]["module"]].append(name.split("."))
        self._paths = [instances[name] or [name.split("__")[1:]] for _, name in modules]
        self._scopes: dict[int, set[str]] = defaultdict(set)  # the instances in which a bit has a name
        for name, net in module["netnames"].items():
            for bit in net["bits"]:
                self._scopes[bit].add(name.rpartition(".")[0])

    def area_by_block(self) -> dict[str, dict[str, int]]:
        """Flattening mixes the blocks' logic, so a LUT counts for the block of the nearest register that it feeds."""
        owners = {name: block for name in self.cells if (block := self.block_of(name))}
        drivers = {bit: name for name, cell in self.cells.items() for bit in _bits(cell, "output")}
        frontier = list(owners)
        for name in frontier:
            for bit in _bits(self.cells[name], "input"):
                if (driver := drivers.get(bit)) and driver not in owners:
                    owners[driver] = owners[name]
                    frontier.append(driver)
        areas: dict[str, Counter[str]] = defaultdict(Counter)
        for name, cell in self.cells.items():
            if cell["type"] in COSTS:
                resource, amount = COSTS[cell["type"]]
                areas[owners.get(name, "top")][resource] += amount
        ranked = sorted(areas.items(), key=lambda item: (-item[1]["luts"], item[0]))
        return {block: {resource: area[resource] for resource in RESOURCES} for block, area in ranked}

    def block_of(self, name: str) -> str | None:
        """The block of a register, RAM or carry chain. Other cells have lost their origin."""
        cell = self.cells[name]
        if "RAM" in cell["type"] or cell["type"] in ("TRELLIS_DPR16X4", "DP16KD", "PDPW16KD"):
            return _block([part for part in name.split(".") if not part.isdigit()][:-1])
        if lines := re.findall(r"design\.v:(\d+)", cell["attributes"].get("src", "")):
            paths = [path for line in lines for path in self._paths[bisect_right(self._starts, int(line)) - 1]]
            scopes = {scope for bit in _bits(cell, "output") for scope in self._scopes[bit]}
            return _block(max(paths, key=lambda path: (".".join(path) in scopes, len(path))))
        return None


def _block(path: list[str]) -> str:
    names = [re.sub(r"^u_|(_\d+)+$", "", name) for name in path]  # an instance with a port's name has "u_" in front
    inner = [name for name in names if name in _LISTED_APART] or [name for name in names if name not in _WRAPPERS]
    return inner[0] if inner else (names or ["top"])[-1]


def _bits(cell: dict[str, Any], direction: str) -> list[int]:
    directions = cell.get("port_directions", {})
    ports = (bits for port, bits in cell["connections"].items() if directions.get(port) == direction)
    return [bit for bits in ports for bit in bits if isinstance(bit, int)]
