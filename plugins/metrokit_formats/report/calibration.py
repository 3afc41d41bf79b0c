"""The report of a campaign: the result first, then what it rests on."""

from collections.abc import Iterator

from metrokit import round_together
from metrokit.timetransfer import Calibration
from metrokit_formats.report import budget
from metrokit_formats.report.blocks import Block, Grid, Heading, Items, Paragraph
from metrokit_formats.report.numbers import coverage_text, dof_text, size_text

_FIGURES = {
    "ccd_difference": "CCD(B) - CCD(A)",
    "sagnac": "SCD(B) - SCD(A)",
    "transponders": "XPNDR/2",
    "calr": "CALR in use",
    "correction": "correction to CALR",
    "step": "step",
    "int_dly_a": "change INT DLY(A) by",
    "int_dly_b": "or INT DLY(B) by",
}


def describe(result: Calibration, digits: int) -> Iterator[Block]:
    yield Heading(result.title, 1)
    if result.description:
        yield Paragraph(result.description)
    yield from _summary(result, digits)
    yield from _figures(result)
    yield from _measurements(result)
    for name, output in result.outputs.items():
        yield Heading(f"Budget of {name} = {output.quantity:.{digits}}")
        yield from budget.output_budget(result, name, digits)
    yield from budget.correlations(result)
    yield from budget.rules(result)


def _summary(result: Calibration, digits: int) -> Iterator[Block]:
    rows = [
        [
            name,
            *round_together(output.quantity.value, output.quantity.u, digits),
            *(
                dof_text(output.quantity.dof),
                size_text(output.U, digits),
                coverage_text(output),
            ),
        ]
        for name, output in result.outputs.items()
    ]
    yield Grid(["link", "value/ns", "u/ns", "dof", "U/ns", "coverage"], "lrrrrl", rows)
    yield Paragraph("CAL(B,A) = -CAL(A,B). The standard uncertainty u is the figure for a file's header.")
    if notes := [[name, *link.notes] for name, link in result.links.items() if link.notes]:
        yield Items(notes)


def _figures(result: Calibration) -> Iterator[Block]:
    found = dict.fromkeys(key for link in result.links.values() for key in link.figures_ns)
    keys = [key for key in _FIGURES if key in found] + [key for key in found if key not in _FIGURES]
    if not keys:
        return
    yield Heading("Terms, in ns")
    rows = [
        [name, *(f"{link.figures_ns[key]:.3f}" if key in link.figures_ns else "" for key in keys)]
        for name, link in result.links.items()
    ]
    yield Grid(
        ["link", *(_FIGURES.get(key, key.replace("_", " ")) for key in keys)], "l" + "r" * len(keys), rows
    )
    if "step" in keys:
        yield Paragraph(
            "The step is that in UTC(A) - UTC(B) when the new CAL replaces the CALR in use and "
            "ESDVAR is set to zero."
        )


def _measurements(result: Calibration) -> Iterator[Block]:
    if not result.averages:
        return
    yield Heading("Measurements")
    rows = [
        [
            x.title,
            f"{x.points[0][0]:.2f} to {x.points[-1][0]:.2f}" if x.points else "summary",
            *(f"{x.mean_ns:.3f}", f"{x.sd_ns:.3f}", str(x.n), str(len(x.outliers))),
        ]
        for x in result.averages
    ]
    yield Grid(["", "MJD", "mean/ns", "SD/ns", "n", "outliers"], "llrrrr", rows)
    if outliers := [
        [x.title, f"{mjd:.4f}", f"{value:.3f}"] for x in result.averages for mjd, value in x.outliers
    ]:
        yield Heading("Points left out", 3)
        yield Grid(["from", "MJD", "value/ns"], "lrr", outliers)
