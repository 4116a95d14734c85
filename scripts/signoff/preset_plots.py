"""The Eb/N0 that each preset needs, against its area and against its throughput per LUT."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from dlscl_rtl.architecture import architecture_of
from dlscl_sim.plots.saving import save_figure
from scripts.signoff.preset_figures import Preset
from scripts.studies.publishing import FIGURES

# A colour and a marker for each family
STYLES = {"paper": "C3o", "plus": "C2s", "fast": "C0^", "nr": "C4D", "unrolled": "C1v", "flex": "C5P"}
LABELLED_ABOVE = ("plus-l1", "fast-l8", "paper-l8")  # their neighbours lie just below or beside them


def _panels(figure: Figure, presets: list[Preset]) -> Iterator[tuple[Axes, list[Preset]]]:
    """One for each code, since Eb/N0 compares only within one."""
    by_code: dict[str, list[Preset]] = {}
    for each in (each for each in presets if each.is_routed):
        by_code.setdefault(each.code, []).append(each)
    groups = sorted(by_code.values(), key=len, reverse=True)
    (row,) = figure.subplots(1, len(groups), width_ratios=[1.2 + len(group) / 4 for group in groups], squeeze=False)
    row[0].set_ylabel("Eb/N0 for an FER of 1e-3, dB")
    for axes, group in zip(row, groups, strict=True):
        axes.set_title(f"{'5G UCI' if group[0].design.code.nr else 'Code'} {group[0].code}")
        axes.margins(y=0.1)
        axes.grid(alpha=0.3)
        yield axes, group


def _mark(axes: Axes, preset: Preset, x: float, label: str) -> None:
    style, side = STYLES[preset.name.split("-")[0]], "bottom" if preset.name in LABELLED_ABOVE else "center"
    axes.plot(x, preset.needed_db, style)
    axes.annotate(label, (x, preset.needed_db), (6, 0), textcoords="offset points", color=style[:2], size=8, va=side)


def plot_area(presets: list[Preset]) -> None:
    figure = Figure(figsize=(15, 5.5), layout="constrained")
    for axes, group in _panels(figure, presets):
        for each in group:
            label = f"{each.name}\n{each.mean_latency:,.0f} / {architecture_of(each.design).timing.worst:,}"
            _mark(axes, each, each.synthesis["luts"] / 1000, label)
        left, right = axes.get_xlim()
        axes.set(xlabel="ECP5 LUTs, thousands", xlim=(0, right + 2.2 * (right - left) / (1 + len(group))))
    figure.suptitle("Beside each point: mean / worst latency in cycles, on an idle decoder.", size=10)
    save_figure(figure, FIGURES / "tradeoff.png")


def plot_efficiency(presets: list[Preset]) -> None:
    figure = Figure(figsize=(14, 4.6), layout="constrained")
    for axes, group in _panels(figure, presets):
        rates = [each.mbps_per_1000_luts for each in group]
        for each, rate in zip(group, rates, strict=True):
            _mark(axes, each, rate, each.name)
        axes.set(xscale="log", xlabel="Mb/s per 1,000 LUTs", xlim=(min(rates) / 1.6, max(rates) * 4.5))
        axes.xaxis.set(
            major_locator=LogLocator(subs=(1, 3)),
            major_formatter=StrMethodFormatter("{x:g}"),
            minor_formatter=NullFormatter(),
        )
    figure.suptitle("Sustained throughput. Lower and further right is better.", size=10)
    save_figure(figure, FIGURES / "efficiency.png")
