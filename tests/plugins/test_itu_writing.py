import attrs
import pytest

import metrokit
from world import header, row

ONE_SECOND = """* A5183108.06C
* UTC(LAB) - CLOCK = +0.000000000100 51831 080000
* CLOCK - 1PPSREF = -0.000000000020
* 1PPSREF - 1PPSTX = +0.000000003000 51831 080500
* DATA = 1PPSTX - 1PPSRX
51831 080600 0.262939120858
51831 080601 0.262939124858
"""


def test_independently_written_files_come_out_the_same(shared):
    for path in (shared / "reference" / "campaign" / "itu").iterdir():
        assert metrokit.render(metrokit.read(path), "itu") == path.read_text()


def test_a_real_header_survives(shared, file):
    original = metrokit.read(shared / "data" / "roa-header.txt")
    assert metrokit.read(file(metrokit.render(original, "itu"))).to_dict() == original.to_dict()


@pytest.mark.parametrize(
    ("column", "value"), [("calr_ns", -10000.0), ("drms_ns", 10.0), ("drms_ns", 9.999), ("loc", "TOOLONG")]
)
def test_what_does_not_fit_is_an_error(file, column, value):
    daily = metrokit.read(file(header("VSL01") + row("VSL01", "USNO01", 60000, 0, 1)))
    daily.rows[column] = value
    with pytest.raises(metrokit.MetrokitError, match="too wide"):
        metrokit.render(daily, "itu")


def test_a_comment_cannot_become_a_row(file):
    daily = metrokit.read(file(header("VSL01")))
    comment = "text\n" + row("VSL01", "USNO01", 60000, 0, 1)
    text = metrokit.render(attrs.evolve(daily, header=attrs.evolve(daily.header, comments=(comment,))), "itu")
    assert len(metrokit.read(file(text)).rows) == 0


def test_the_one_second_file(cli, file):
    path = file(ONE_SECOND)
    assert metrokit.read(path).refdelay_s == pytest.approx(3.08e-9)
    assert cli("convert", path).out == ONE_SECOND
    assert cli("convert", path, "--format", "csv").out.splitlines()[1] == "51831,29160,0.262939120858"
    assert cli("convert", file(ONE_SECOND[:-5])).refused("line 7", "cut off")
