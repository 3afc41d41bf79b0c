import base64
import csv
import io
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

import metrokit
from metrokit_formats.report import plots
from metrokit_formats.report.blocks import Plot

TEXTS = ["<b>5 < 6</b>", "=1+1", "a | b *c* `d` [e](f) $x^$ &amp;", "1. # _g_ \\", "- h", "@i"]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text, self.sources = set(), "", []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("text", TEXTS)
def test_users_text_stays_text(budget, text):
    result = budget(
        f"title = '{text}'\ndescription = '{text}'\ninputs.x = {{ u = 1, description = '{text}', group = '{text}' }}\n"
        f"[outputs.'{text}']\nmodel = 'x'"
    )
    rendered = MarkdownIt("commonmark").enable("table").render(metrokit.render(result, "markdown"))
    for page in (Page(metrokit.render(result, "html")), Page(rendered)):
        assert page.text.count(text) >= 6 and not page.tags & {"b", "em", "a", "code", "ol", "script"}
    rows = list(csv.DictReader(io.StringIO(metrokit.render(result, "csv"))))
    assert rows[0]["title"] == rows[1]["description"] == (f"'{text}" if text[0] in "=-@" else text)
    assert metrokit.render(result).startswith(text)
    assert ElementTree.fromstring(metrokit.render(result, "svg")).tag.endswith("svg")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    calibration = metrokit.calibrate(metrokit.simulate(folder))
    metrokit.write(calibration, folder / "cal.json")
    link = metrokit.link("SIMA01", "SIMB01", folder / "itu")
    return {
        "calibration": calibration,
        "budget": metrokit.evaluate(
            "jcgm100-h2", second_order=True, monte_carlo=metrokit.Sampling(trials=1e4, seed=1)
        ),
        "link": link,
        "gnss": metrokit.gnss(folder / "cggtts" / "SIMA01", folder / "cggtts" / "SIMB01"),
        "network": metrokit.network(folder / "itu"),
        "health": metrokit.health(link),
        "history": metrokit.history(folder / "cal.json", on=[61000]),
    }


@pytest.mark.parametrize("kind", ["calibration", "budget", "link", "gnss", "network", "health", "history"])
def test_every_result_in_every_format(results, tmp_path, kind):
    for ending, start in {
        "html": b"<!DOCTYPE",
        "md": b"# ",
        "json": b"{",
        "png": b"\x89PNG",
        "csv": b"",
        "txt": b"",
    }.items():
        metrokit.write(results[kind], tmp_path / f"r.{ending}")
        assert (tmp_path / f"r.{ending}").read_bytes().startswith(start)
    page = Page((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert page.sources and all(source.startswith("data:") for source in page.sources)
    assert len({len(row) for row in csv.reader((tmp_path / "r.csv").read_text().splitlines())}) == 1


def test_a_campaigns_report_is_complete_and_in_order(results):
    text = metrokit.render(results["calibration"], "html")
    assert re.findall("<h2>(.*?)</h2>", text) == [
        *("Terms, in ns", "Measurements", "Closure", "Budget", "Rules and descriptions", "Not applied"),
        *("Correlations of the outputs", "Points left out", "ITU-R entries", "Warnings", "Provenance"),
    ]
    assert text.index("CAL(SIMA01,SIMB01)") < text.index("<h2>")
    first_plot = base64.b64decode(Page(text).sources[0].partition(",")[2]).decode()
    assert all(f"CCD({x.title[4:]}" in first_plot for x in results["calibration"].averages)
    assert metrokit.render(results["link"], "pdf").startswith(b"%PDF")


def test_the_last_digit_of_a_layout_does_not_change_a_drawing():
    def drawn(left):
        return plots.render([Plot("", lambda part: part.add_axes((left, 0.2, 0.6, 0.6)).plot([0, 1]))], "svg")

    text = drawn(0.2).decode()
    assert drawn(0.2 + 1e-15).decode() == text
    assert set(re.findall(r"url\(#(\w+)\)", text)) == set(re.findall(r'<clipPath id="(\w+)"', text)) != set()
