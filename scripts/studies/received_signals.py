"""Frames through fading, QAM and bursts, and which of them a decoder gets wrong."""

from functools import cache
from typing import NamedTuple

import numpy as np

from dlscl.design.description import Design
from dlscl.frames import quantise_array, transmit
from dlscl.kernels import decode_frames
from dlscl.scaling import Scale

BURST_SIZE = 10  # the deviation of a burst's noise, in mean magnitudes
SEARCH_FRAMES, SEARCH_FER = 1000, 0.02
ABOVE_DB, HIGHEST_DB = (0, 1.5, 3, 6, 12), 40.0


class Reception(NamedTuple):
    channel: str = "awgn"
    modulation: str = "bpsk"
    burst: float = 0  # the adjacent LLRs that interference hits: their number, or below 1 their share of the frame


CHANNELS = {
    "AWGN": Reception(),
    "Rayleigh": Reception("rayleigh", "qpsk"),
    "16-QAM": Reception("awgn", "16qam"),
    "64-QAM": Reception("awgn", "64qam"),
    "256-QAM": Reception("awgn", "256qam"),
    "Rayleigh 64-QAM": Reception("rayleigh", "64qam"),
    "Burst of 4": Reception(burst=4),
    "Burst of 1/16": Reception(burst=1 / 16),
}


def receive(design: Design, reception: Reception, ebn0_db: float, frames: int) -> tuple[np.ndarray, np.ndarray]:
    """Payloads and their true LLRs, with the same noise at every Eb/N0. The demodulator does not know of a burst."""
    rng = np.random.default_rng(frames)
    payloads = rng.integers(0, 2, (frames, design.scheme.payload_bits), np.uint8)
    llrs = transmit(design, payloads, ebn0_db, rng, channel=reception.channel, modulation=reception.modulation)
    if length := round(reception.burst * (llrs.shape[1] if reception.burst < 1 else 1)):
        hit = rng.integers(0, llrs.shape[1] - length + 1, (frames, 1)) + np.arange(length)
        llrs[np.arange(frames)[:, None], hit] += BURST_SIZE * abs(llrs).mean() * rng.standard_normal(hit.shape)
    return payloads, llrs.astype(np.float32)


def input_llrs(design: Design, llrs: np.ndarray, scale: Scale) -> np.ndarray:
    return np.concatenate(list(quantise_array(design, llrs, scale=scale, compiled=True)))


def errors(design: Design, payloads: np.ndarray, llrs: np.ndarray, scale: Scale) -> np.ndarray:
    """Which frames are not good, or good with another payload."""
    decoded = decode_frames(design, input_llrs(design, llrs, scale))
    return np.asarray(~decoded.crc_ok | (decoded.payload != payloads).any(axis=1))


def allowance(true_errors: int, frames: int) -> float:
    """The most errors that `auto` may have: twice those of true LLRs, and 0.5% of the frames."""
    return 2 * true_errors + 0.005 * frames


@cache
def working_point(design: Design, reception: Reception) -> float:
    """Roughly the Eb/N0 at which true LLRs have `SEARCH_FER`, or 40 dB. With a burst, it is that without it."""
    if reception.burst:
        return working_point(design, reception._replace(burst=0))
    low, high = 0.0, HIGHEST_DB
    while high - low > 0.1:
        middle = low + (high - low) * 0.4
        payloads, llrs = receive(design, reception, middle, SEARCH_FRAMES if high - low < 3 else SEARCH_FRAMES // 10)
        low, high = (middle, high) if errors(design, payloads, llrs, 1.0).mean() > SEARCH_FER else (low, middle)
    return high


def signal_levels(design: Design, reception: Reception) -> list[float]:
    """Eb/N0 from the working point up to `HIGHEST_DB`."""
    return [*(min(working_point(design, reception) + more, HIGHEST_DB) for more in ABOVE_DB), HIGHEST_DB]
