"""All that lies between the encoder and the decoder: modulation, a channel, and the receiver's LLRs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dlscl.channel import CROSSOVER, EBN0, ERASURE, Axis, awgn_llrs, bec_llrs, bsc_llrs, noise_sigma
from dlscl.errors import DlsclError
from dlscl.modulation import MODULATIONS, demodulate, modulate
from dlscl.user_functions import call_for_array, check_takes, name_of

_DISCRETE = {"bsc": (CROSSOVER, bsc_llrs), "bec": (ERASURE, bec_llrs)}
CHANNELS = ("awgn", "rayleigh", *_DISCRETE)
Channel = str | Callable[[np.ndarray, float, np.random.Generator], ArrayLike]


@dataclass(frozen=True)
class Link:
    """On "rayleigh", each symbol has a fade of its own, of mean power 1, which the receiver knows.

    On "bsc" and "bec", the channel's probability stands wherever the others have Eb/N0.
    """

    channel: Channel = "awgn"
    modulation: str = "bpsk"

    @classmethod
    def of(cls, channel: Channel, modulation: str, *, any_axis: bool = False) -> Self:
        """The link that a user's arguments name, in any letter case and with or without hyphens.

        Only a caller that works over `any_axis`, and not over Eb/N0 alone, can have a channel with a probability.
        """
        spelled = modulation.strip().lower().replace("-", "").replace("_", "")
        spelled = f"{spelled[3:]}qam" if spelled.startswith("qam") else spelled
        if spelled not in MODULATIONS:
            raise DlsclError(f"the modulation must be one of {', '.join(MODULATIONS)}, not {modulation!r}")
        if callable(channel):
            check_takes("the channel", channel, "codewords", "ebn0_db", "rng")
            if spelled != "bpsk":
                raise DlsclError("a channel function turns bits into LLRs, so it does its own modulation")
            return cls(channel)
        if channel.strip().lower() not in CHANNELS:
            raise DlsclError(f"the channel must be {', '.join(CHANNELS)} or in Python a function, not {channel!r}")
        link = cls(channel.strip().lower(), spelled)
        if link.axis != EBN0 and spelled != "bpsk":
            raise DlsclError(f"the channel {link.channel} carries bits, so it takes no modulation")
        if link.axis != EBN0 and not any_axis:
            raise DlsclError(f"this works over Eb/N0, which {link.channel} does not have: use awgn or rayleigh")
        return link

    @property
    def axis(self) -> Axis:
        return _DISCRETE[self.channel][0] if isinstance(self.channel, str) and self.channel in _DISCRETE else EBN0

    @property
    def has_likelihoods(self) -> bool:
        """Whether sums of LLRs tell which of two words is likelier. The bits of a QAM symbol depend on each other."""
        return not callable(self.channel) and MODULATIONS[self.modulation][1] == 1

    @property
    def is_plain(self) -> bool:
        """Whether it is BPSK over AWGN."""
        return self == PLAIN

    def to_dict(self) -> dict[str, str]:
        """What a result or a learned file records. It is empty for BPSK over AWGN."""
        if callable(self.channel):
            return {"channel": name_of(self.channel)}
        if self.axis != EBN0:
            return {"channel": self.channel}
        return {} if self.is_plain else {"channel": self.channel, "modulation": self.modulation}

    def llrs(
        self, codewords: np.ndarray, ebn0_db: float, rate: float, rng: np.random.Generator, *, amplitude: float = 1.0
    ) -> np.ndarray:
        """The real LLRs of `codewords` `[frames, E]`. The receiver expects an `amplitude` of 1; at 0 it gets noise."""
        if callable(self.channel):
            arguments = codewords.astype(np.int64), ebn0_db, rng  # signed, so that 1 - 2 * codewords does not wrap
            return call_for_array("the channel", self.channel, arguments, codewords.shape, "LLRs [frames, E]")
        if self.axis != EBN0:
            self.axis.check(ebn0_db)
            return _DISCRETE[self.channel][1](codewords, ebn0_db, rng)
        if self.is_plain and amplitude == 1:
            return awgn_llrs(codewords, noise_sigma(ebn0_db, rate), rng)
        axes, each = MODULATIONS[self.modulation]
        frames, length = codewords.shape
        # Somebody else's bits fill the last symbol.
        filled = np.hstack([codewords, rng.integers(0, 2, (frames, -length % (axes * each)), np.uint8)])
        sent, sigma = modulate(filled, self.modulation), noise_sigma(ebn0_db, rate * axes * each)
        # The receiver turns the phase back, which leaves the size of the fade and the same noise.
        gains = np.sqrt(rng.standard_exponential((*sent.shape[:2], 1))) if self.channel == "rayleigh" else 1.0
        received = amplitude * gains * sent + sigma * rng.standard_normal(sent.shape)
        return demodulate(received, gains, sigma**2, self.modulation)[:, :length]


PLAIN = Link()
