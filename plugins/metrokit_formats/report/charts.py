"""The charts of a budget."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from metrokit import Component, Output, Result
from metrokit_formats.report import plots
from metrokit_formats.report.blocks import Grid, Plot

_MOST_BARS = 20


def contributions(name: str, unit: str, rows: Sequence[Component]) -> Plot:
    ranked = sorted((row for row in rows if row.contribution), key=lambda row: -row.contribution)
    bars = [(plots.label(row.name), row.contribution) for row in ranked[:_MOST_BARS]]
    if rest := ranked[_MOST_BARS:]:
        bars.append((f"{len(rest)} others, in quadrature", math.hypot(*(row.contribution for row in rest))))

    def draw(figure: Any) -> None:
        axes = figure.add_subplot(xlabel=plots.over("contribution", unit))
        axes.barh(
            range(len(bars)),
            [size for _, size in bars],
            0.7,
            color=plots.MAIN,
            tick_label=[x for x, _ in bars],
        )
        axes.invert_yaxis()
        axes.grid(visible=False, axis="y")

    return Plot(f"Contributions to the uncertainty of {name}.", draw, 0.6 + 0.17 * len(bars))


def groups(result: Result) -> Plot:
    subtotals = [output.subtotals() for output in result.outputs.values()]
    names = list(dict.fromkeys(group for found in subtotals for group, u in found.items() if u))

    def draw(figure: Any) -> None:
        axes = figure.add_subplot(xlabel="variance / ns²")
        left = np.zeros(len(subtotals))
        for i, group in enumerate(names):
            widths = np.array([found.get(group, 0.0) for found in subtotals]) ** 2
            colour = plots.COLOURS[i % len(plots.COLOURS)]
            axes.barh(
                range(len(left)),
                widths,
                0.75,
                left,
                color=colour,
                edgecolor="white",
                linewidth=0.4,
                label=plots.label(group),
            )
            left += widths
        axes.set_yticks(
            range(len(left)), [plots.label(name) for name in result], fontsize=8 if len(left) < 25 else 6
        )
        axes.set_ylim(len(left) - 0.4, -0.6)
        axes.grid(visible=False, axis="y")
        if names:
            plots.legend(axes, 8)

    return Plot("Each link's variance, by group of inputs.", draw, min(0.9 + 0.18 * len(subtotals), 8.6))


def correlation_matrix(names: Sequence[str], r: Mapping[tuple[str, str], float], in_words: Grid) -> Plot:
    def draw(figure: Any) -> None:
        axes = figure.add_subplot()
        matrix = [[r.get((a, b), r.get((b, a), 1.0)) for b in names] for a in names]
        picture = axes.imshow(matrix, cmap="PuOr", vmin=-1, vmax=1, interpolation="none")
        ticks = range(0, len(names), math.ceil(len(names) / 70))
        labels, size = [plots.label(names[i]) for i in ticks], 7 if len(names) < 30 else 5
        axes.set_xticks(ticks, labels, rotation=90, fontsize=size)
        axes.set_yticks(ticks, labels, fontsize=size)
        axes.grid(visible=False)
        figure.colorbar(picture, label="correlation coefficient", shrink=0.6)

    return Plot("The correlation of each output with each other.", draw, 6.3, in_words)


def histogram(name: str, output: Output) -> Plot:
    def draw(figure: Any) -> None:
        run, y = output.monte_carlo, output.quantity
        assert run
        edges = np.linspace(run.histogram.low, run.histogram.high, len(run.histogram.counts) + 1)
        density = (
            np.array(run.histogram.counts) / max(run.trials - run.invalid, 1) / (edges[1] - edges[0] or 1)
        )
        axes = figure.add_subplot(
            xlabel=plots.over(name, y.unit), ylabel=plots.over("density", y.unit and f"1/{y.unit}")
        )
        axes.stairs(density, edges, fill=True, color=plots.COLOURS[4], label="Monte Carlo")
        intervals = (
            (run.symmetric, plots.MAIN, "-", f"its {100 * run.p:.4g} % interval"),
            ((y.value - output.U, y.value + output.U), plots.ACCENT, "--", "first-order interval"),
        )
        for ends, colour, line, text in intervals:
            plots.vertical_lines(axes, ends, text, colour, line)
        axes.locator_params(axis="x", nbins=6)
        plots.legend(axes)

    return Plot(f"The trials of {name}, against the first-order interval.", draw, 2.5)
