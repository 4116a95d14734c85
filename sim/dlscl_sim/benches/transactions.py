"""What goes into a decoder's ports, and what comes out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from amaranth import Const

from dlscl.decoding.results import Decoded
from dlscl.design.description import Design
from dlscl_rtl.architecture import architecture_of
from dlscl_rtl.host import control_word
from dlscl_rtl.ports.axi import STATUS, PortParameters


@dataclass(frozen=True)
class Result:
    """One frame's result. `payload` is every bit of its beats, so the padding is checked too."""

    payload: str
    crc_ok: bool = False
    erased: bool = False
    length_error: bool = False
    control_error: bool = False
    attempts: int = 0
    flips: tuple[int, ...] = ()
    margin: int = 0
    gap: int = 0
    rnti: int | None = 0  # None if the Verilog has no such port

    @classmethod
    def observed(cls, record: dict[str, Any], ports: PortParameters) -> "Result":
        status = STATUS.from_bits(record["status"])
        payload = "".join(f"{beat:0{ports.bits_per_beat}b}"[::-1] for beat in record["beats"])
        flags = {name: bool(status[name]) for name in ("crc_ok", "erased", "length_error", "control_error")}
        measures = {name: Const(record["measures"][name], each.shape).value for name, each in ports.measures}
        rnti = record["measures"].get("rnti") if ports.rnti_bits else 0
        return cls(payload, attempts=status.attempts, flips=tuple(record["flips"]), rnti=rnti, **flags, **measures)

    def padded(self, ports: PortParameters) -> "Result":
        beats = max(1, -(-len(self.payload) // ports.bits_per_beat))
        return replace(self, payload=self.payload.ljust(beats * ports.bits_per_beat, "0"))

    def words(self, ports: PortParameters) -> tuple[list[int], int]:
        """The `m_axis_tdata` of each beat, and the last one's `m_axis_tuser`."""
        bits, step = self.padded(ports).payload, ports.bits_per_beat
        status = STATUS.const({name: int(getattr(self, name, 0)) for name, _ in STATUS})
        return [int(bits[i : i + step][::-1], 2) for i in range(0, len(bits), step)], status.as_bits()


@dataclass(frozen=True, eq=False)
class Frame:
    """The integers on a frame's LLR lanes, and its control word if the decoder takes one.

    `worst` is about the longest that its code can take, which tells a slow frame from a hang.
    """

    llrs: np.ndarray
    control: int | None
    worst: int

    def beats(self, ports: PortParameters) -> list[int]:
        """The `s_axis_tdata` of each beat. Spare lanes are not zero, since they must not count."""
        lanes = np.pad(self.llrs, (0, -len(self.llrs) % ports.llrs_per_beat), constant_values=-3)
        rows = lanes.astype(f"<i{ports.lane_bits // 8}").reshape(-1, ports.llrs_per_beat)
        return [int.from_bytes(row.tobytes(), "little") for row in rows]


def frames_of(design: Design, llrs: np.ndarray, entry: int = 0) -> list[Frame]:
    """`entry` holds the design's code, in a decoder with `hardware.codes`."""
    architecture = architecture_of(design)
    control = control_word(design, entry=entry) if architecture.ports.control_bits else None
    worst = architecture.timing.first_attempt * (design.decoder.retries + 2)
    return [Frame(row, control, worst) for row in llrs]


def results_of(decoded: Decoded) -> list[Result]:
    return [
        Result(
            "".join(map(str, decoded.payload[row])),
            bool(decoded.crc_ok[row]),
            bool(decoded.erased[row]),
            attempts=int(attempts),
            flips=tuple(decoded.flips[row, : attempts - 1].tolist()),
            margin=int(decoded.margin[row]),
            gap=int(decoded.gap[row]),
            rnti=int(decoded.rnti[row]),
        )
        for row, attempts in enumerate(decoded.attempts)
    ]


def decoded_of(design: Design, results: Sequence[Result]) -> Decoded:
    bits, width = design.scheme.payload_bits, design.decoder.retries * design.scheme.segments
    return Decoded(
        payload=np.array([list(map(int, result.payload[:bits])) for result in results], np.uint8).reshape(-1, bits),
        crc_ok=np.array([result.crc_ok for result in results], bool),
        attempts=np.array([result.attempts for result in results], np.int32),
        erased=np.array([result.erased for result in results], bool),
        flips=np.array([[*result.flips, *[-1] * width][:width] for result in results], np.int32).reshape(
            len(results), width
        ),
        margin=np.array([result.margin for result in results], np.int16),
        gap=np.array([result.gap for result in results], np.int16),
        rnti=np.array([result.rnti or 0 for result in results], np.uint16),
    )
