"""What is known of each preset: its measurements, and what follows from them."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from dlscl import Design, load_design, preset_names
from dlscl_rtl import decoder_verilog
from dlscl_sim.synthesis.flow import without_comments
from scripts.studies.presets import code_label
from scripts.studies.publishing import FIGURES

MEASURED = FIGURES / "presets.json"


class Stream(NamedTuple):
    cycles: float  # a frame
    frames: int  # that were timed in the RTL; 0 if the cycle model is exact


def needed_db(name: str) -> float:
    """For an FER of 1e-3, as `scripts.studies.presets` found it."""
    return float(json.loads((FIGURES / "required_ebn0.json").read_text())["designs"][name]["ebn0_db"])


def verilog_digest(name: str) -> str:
    """Tells whether a routed figure belongs to the preset's Verilog as it is now."""
    return hashlib.sha256(without_comments(decoder_verilog(load_design(name))).encode()).hexdigest()[:16]


@dataclass
class Preset:
    name: str
    record: dict[str, Any]  # its part of presets.json
    needed_db: float  # for an FER of 1e-3

    @cached_property
    def design(self) -> Design:
        return load_design(self.name)

    @property
    def code(self) -> str:
        return code_label(self.design)

    @property
    def is_routed(self) -> bool:
        return "ecp5" in self.record

    @property
    def synthesis(self) -> dict[str, Any]:
        result: dict[str, Any] = self.record["ecp5" if self.is_routed else "xc7"]
        return result

    @cached_property
    def label(self) -> str:
        """A dagger marks figures that belong to other Verilog than today's."""
        is_current = self.synthesis.get("verilog") == verilog_digest(self.name)
        return f"`{self.name}`{'' if is_current else ' †'}"

    @property
    def cycles(self) -> dict[str, float]:
        """As `verify` measured them."""
        cycles: dict[str, float] = self.record["verify"]["cycles"]
        return cycles

    @property
    def mean_latency(self) -> float:
        return float(self._rates["mean_latency"])

    @property
    def sustained(self) -> Stream:
        """At `needed_db`."""
        return Stream(**self._rates["working"])

    @property
    def on_noise(self) -> Stream:
        """With no signal, so that every frame reaches the retry limit."""
        return Stream(**self._rates["noise"])

    @property
    def _rates(self) -> dict[str, Any]:
        rates: dict[str, Any] = self.record.get("rates", {})
        if rates.get("ebn0_db") != self.needed_db:
            raise LookupError(f"{self.name} has not been rated at {self.needed_db} dB: run `make rates`")
        return rates

    def mbps(self, cycles: float) -> float:
        return float(self.design.scheme.payload_bits * self.synthesis["fmax_mhz"] / cycles)

    @property
    def mbps_per_1000_luts(self) -> float:
        return float(1000 * self.mbps(self.sustained.cycles) / self.synthesis["luts"])


def measured_presets() -> list[Preset]:
    records = json.loads(MEASURED.read_text())
    return [Preset(name, records[name], needed_db(name)) for name in preset_names()]
