"""The one frozen object that feeds the model and the generator."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from dlscl.codes.polar import PolarCode
from dlscl.codes.scheme import Scheme
from dlscl.decoding.arithmetic import FixedPoint, FloatingPoint
from dlscl.decoding.beta import Beta
from dlscl.decoding.guard import Chances, Guard
from dlscl.decoding.inversion_costs import InversionCosts
from dlscl.decoding.nodes import NodeLimits
from dlscl.design.learned import beta_of, trained_costs_of, untrained_costs_of
from dlscl.design.schemes import scheme_of
from dlscl.design.sections import Arithmetic, Code, Decoder, Hardware
from dlscl.errors import DlsclError
from dlscl.files.held import Held
from dlscl.user_functions import name_of

DEFAULT_NODE_SIZE = 16


def _plain(value: Any) -> Any:
    return value.plain() if isinstance(value, Held) else list(value) if isinstance(value, tuple) else value


@dataclass(frozen=True, kw_only=True)
class Design:
    """A decoder: its code, algorithm, arithmetic and hardware. `load_design` makes one, and it cannot be changed.

    Attributes:
        code: The table `[code]`, with each key as an attribute. docs/design.md explains the keys of all four.
        decoder: The table `[decoder]`.
        arithmetic: The table `[arithmetic]`.
        hardware: The table `[hardware]`.
        name: The preset's name, or that of the design's file.
    """

    code: Code = field(default_factory=Code)
    decoder: Decoder = field(default_factory=Decoder)
    arithmetic: Arithmetic = field(default_factory=Arithmetic)
    hardware: Hardware = field(default_factory=Hardware)
    name: str = field(default="design", compare=False)

    def __post_init__(self) -> None:
        if not self.polar.check_bits and self.decoder.retries and self.decoder.strategy != "search":
            raise DlsclError(
                "retries need a CRC to detect a failure: set code.crc, or decoder.retries = 0, "
                'or search for the nearest codeword with decoder.strategy = "search"'
            )

    @cached_property
    def scheme(self) -> Scheme:
        return scheme_of(self.code)

    @property
    def polar(self) -> PolarCode:
        return self.scheme.code

    @property
    def rate(self) -> float:
        """Payload bits per coded bit, the rate behind Eb/N0."""
        return self.scheme.payload_bits / self.scheme.coded_bits

    @cached_property
    def numbers(self) -> FixedPoint | FloatingPoint:
        table = self.arithmetic
        if table.kind == "float":
            return FloatingPoint()
        input_shift = (table.input_bits or table.channel_bits) - table.channel_bits
        return FixedPoint(table.channel_bits, table.fraction_bits, table.llr_bits, table.metric_bits, input_shift)

    @cached_property
    def node_limits(self) -> NodeLimits:
        return self.node_limits_at(self.polar.length)

    def node_limits_at(self, length: int) -> NodeLimits:
        """The largest nodes, and how often they fork, in a code of this length."""
        decoder = self.decoder
        size = decoder.node_size or min(DEFAULT_NODE_SIZE, self.hardware.pes)
        size = min(size, length // 2) if decoder.nodes == "fast" else 1
        # L - 1 forks find the L best words of a node; a retry that inverts a fork can use more.
        useful = decoder.list_size - 1 if decoder.strategy == "flip" else size
        return NodeLimits(
            size=size,
            repetition_size=min(decoder.repetition_size or size, size),
            rate1_forks=min(decoder.rate1_forks, useful),
            spc_forks=min(decoder.spc_forks, useful),
        )

    @cached_property
    def guard(self) -> Guard | None:
        return Guard.of(self.scheme, self.numbers, self.decoder.list_size) if self.decoder.guard else None

    @property
    def _chances(self) -> Chances | None:
        return Chances.of(self.decoder.list_size) if self.decoder.guard and self.code.any_rnti else None

    @property
    def retry_limit(self) -> int:
        """The most retries of a block: `decoder.retries`, or fewer if the guard meets `code.any_rnti`."""
        return self._chances.retry_limit(self.decoder.retries) if self._chances else self.decoder.retries

    def checked_paths(self, *, retry: bool) -> int:
        """How many of an attempt's best paths may pass the CRC: all, or fewer if the guard meets `code.any_rnti`."""
        return self._chances.paths(retry=retry) if self._chances else self.decoder.list_size

    @property
    def stops_early(self) -> bool:
        """Whether the RTL may abandon an attempt in which no path can pass the CRC bits seen so far."""
        wanted = self.decoder.guard if self.decoder.early_stop is None else self.decoder.early_stop
        return wanted and self.code.nr in ("dci", "sci1", "sci2")

    @property
    def searches(self) -> bool:
        """Whether retries look for the nearest codeword, and so may follow an attempt that passed."""
        return self.retry_limit > 0 and self.decoder.strategy == "search"

    @property
    def flip_metric(self) -> str:
        """The name of what ranks the bits to flip."""
        metric = self.decoder.metric
        return name_of(metric) if callable(metric) else metric or ("beta" if self.decoder.beta else "llr")

    @cached_property
    def beta(self) -> Beta:
        """β, read when first needed, so that `train` can start from a design that has none yet."""
        return beta_of(self.decoder, self.polar)

    @cached_property
    def inversion_costs(self) -> InversionCosts:
        return trained_costs_of(self.decoder, self.polar) if self.decoder.costs else self.untrained_costs

    @property
    def untrained_costs(self) -> InversionCosts:
        return untrained_costs_of(self.decoder, self.scheme, self.node_limits)

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """The tables as a design file holds them. `load_design` reads them back to an equal design."""
        tables = (self.code, self.decoder, self.arithmetic, self.hardware)
        return {table.title: {k: _plain(v) for k, v in vars(table).items() if v is not None} for table in tables}
