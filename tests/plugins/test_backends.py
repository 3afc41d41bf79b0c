import contextlib
import socket
import time

import numpy as np
import pytest
from pytest import approx

import metrokit
from metrokit.acquisition import BadLineError, Line
from metrokit.testing import check_backend
from metrokit_backends import satre_lines, transports
from metrokit_backends.mitrex import CounterInstrument, Mitrex
from metrokit_backends.satre import Satre
from metrokit_backends.simulated import Simulated
from metrokit_backends.simulated.world import World
from stations import START, START_MJD, Background, emulator, free_udp_port, satre_line, station_file

ENDS = {"SIMA01": ("SIMB01", 1, "refdelay = 120\nesdvar = 6"), "SIMB01": ("SIMA01", -1, "refdelay = -35")}


def two_stations(stack, folder, backend, settings, serve, simulation, **schedule):
    """An emulator and `acquire` at each end. `settings` may hold {address} and {port}."""
    running = []
    for name, (partner, sign, own) in ENDS.items():
        calr = sign * World().true_cal_ns("SIMA01", "SIMB01")
        cal = f'calibrations = [{{ partner = "{partner}", id = 1, type = "GPS", mjd = 60000, u = 1, calr = {calr} }}]'
        options = {"name": name, "partner": partner, "own": own, "extra": f"{cal}\n{simulation}", **schedule}
        table = f'name = "{backend}"\n{settings}'
        port = free_udp_port() if serve["transport"] == "udp" else 0
        address = stack.enter_context(
            emulator(backend, station_file(folder, table, **options), port=port, **serve)
        )
        path = station_file(folder, table.format(address=address, port=address.rpartition(":")[2]), **options)
        running.append(stack.enter_context(contextlib.closing(Background(metrokit.acquire, path))))
    return running


def errors_ns(folder):
    series = metrokit.link("SIMA01", "SIMB01", folder / "itu")
    t = (series.mjd - 40587) * 86400
    return series.value_ns - (World().utc_ns("SIMA01", t) - World().utc_ns("SIMB01", t))


@pytest.mark.parametrize(
    ("transport", "key", "dialect"),
    [("tcp", "tcp", "Rx1:"), ("udp", "udp", "%Rx1>"), ("pty", "serial", "Rx1:")],
)
def test_satre_from_emulator_to_link(tmp_path, transport, key, dialect):
    serve = {"transport": transport, "start_mjd": START_MJD, "speed": 200, "faults": True}
    with contextlib.ExitStack() as stack:
        running = two_stations(
            stack, tmp_path, "satre", f'{key} = "{{address}}"', serve, f'simulation.dialect = "{dialect}"'
        )
        for station in running * 8:
            station.wait_for("session")
    assert len(errors_ns(tmp_path)) >= 3 and np.abs(errors_ns(tmp_path)).max() < 1
    counts = running[0].result.counts
    assert counts["readings without lock"] and counts["lines without a reading"]
    assert transport != "tcp" or counts["lost connections"]


def test_mitrex_from_emulator_to_link(tmp_path):
    """In real time, so the four forms run side by side."""
    forms = {
        "53230A": (
            "tcp",
            'counter = "53230A"\nmodel = "2500"\nresource = "TCPIP::127.0.0.1::{port}::SOCKET"',
        ),
        "53131A": (
            "tcp",
            'counter = "53131A"\nmodel = "2500A"\nresource = "TCPIP::127.0.0.1::{port}::SOCKET"',
        ),
        "SR620": ("pty", 'counter = "SR620"\nmodel = "2500"\nresource = "ASRL{address}::INSTR"'),
        "talk-only": ("pty", 'serial = "{address}"'),
    }
    with contextlib.ExitStack() as stack:
        schedule = {"period": 4, "ntl": 3, "start": "00:00:00"}
        running = [
            station
            for name, (transport, settings) in forms.items()
            for station in two_stations(
                stack,
                tmp_path / name,
                "mitrex",
                settings,
                {"transport": transport},
                "simulation.dropouts = 0",
                **schedule,
            )
        ]
        for station in running * 2:
            station.wait_for("session")
    for name in forms:
        assert np.abs(errors_ns(tmp_path / name)).max() < 2, name


def test_the_trigger_edge_follows_the_model(tmp_path):
    path = station_file(
        tmp_path, 'name = "mitrex"\nmodel = "2500"', period=4, ntl=3, extra="simulation.dropouts = 0"
    )
    with emulator("mitrex", path) as address:
        settings = {"counter": "53230A", "resource": f"TCPIP::{address.replace(':', '::')}::SOCKET"}
        right, wrong = (
            check_backend(Mitrex(), {**settings, "model": model}, lines=1)[0] for model in ("2500", "2500A")
        )
    assert right.delay_ns - wrong.delay_ns == approx(20_000, abs=50)


@pytest.mark.parametrize(
    ("text", "delay"),
    [
        ("+2.62939467467000E-001", 262939467.467),
        ("0.262,939,467,5 s", 262939467.5),
        ("262,939.467,5 us", 262939467.5),
        ("9.91E+37", None),
    ],
)
def test_counter_replies(text, delay):
    for arrival in (0.1, 0.27, 0.95):
        reading = CounterInstrument(None).parse(Line(text, START + arrival))
        assert (reading.time, reading.delay_ns) == (START, delay)


@pytest.mark.parametrize("text", ["+2.6293946", "0.262,939", "467,5 s", "+2.62E+001"])
def test_garbled_counter_replies(text):
    with pytest.raises(BadLineError):
        CounterInstrument(None).parse(Line(text, START))


def test_real_satre_lines(shared):
    lines = (shared / "data" / "satre-2009.txt").read_text().splitlines()
    summary, transmitter, first, second, locked = (satre_lines.parse(line, {}) for line in lines)
    assert summary is transmitter is None
    assert [(x.receiver, x.locked, x.time) for x in (first, second)] == [
        (1, False, 1253145599),
        (2, False, 1253145599),
    ]
    assert (locked.delay_ns, locked.code, locked.modem, locked.remote_modem) == (0.006, 15, 425, 425)
    assert (locked.power_dbm, locked.cn0_dbhz, locked.clock_offset_ns) == (-57.0, 70.9, 0.0)
    assert satre_lines.parse(lines[-1], {"delay": 12}).delay_ns == 0.003


def test_satre_values_that_are_none():
    assert not satre_lines.parse(satre_line(0, 0.0), {}).locked
    assert satre_lines.parse(satre_line(0, 5.0).replace(" 70.9", "***.*"), {}).cn0_dbhz is None
    for text in (satre_line(0, 262939467.467)[:66], satre_line(0, 5.0)[:70] + satre_line(1, 5.0)):
        with pytest.raises(BadLineError):
            satre_lines.parse(text, {})


@pytest.mark.parametrize(
    ("send", "expected"), [("", b""), ('send = ["!SYS:DDP;OCD=1"]', b"!SYS:DDP;OCD=1\n")]
)
def test_satre_only_listens_and_survives_a_cut_line(tmp_path, send, expected):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        path = station_file(tmp_path, f'name = "satre"\ntcp = "127.0.0.1:{server.getsockname()[1]}"\n{send}')
        with contextlib.closing(Background(metrokit.acquire, path)) as station:
            lines = [satre_line(t, 262939467.0 + t).encode() for t in range(2, 40)]
            for part in (b"".join(lines[:10]) + lines[10][:66], b"".join(lines[11:])):
                with server.accept()[0] as connection:
                    connection.sendall(part)
                    connection.shutdown(socket.SHUT_WR)
                    assert connection.recv(100) == expected
            assert "29 readings" in station.wait_for("session")
    assert station.result.counts["lost connections"] >= 1 and "outliers" not in station.result.counts


def test_a_followed_file_and_two_modems(tmp_path, file):
    log = file("", "modem.log")
    path = station_file(tmp_path, 'name = "satre"\nfile = "modem.log"\nfollow = true')
    path.write_text(path.read_text() + "modem = 448")
    with contextlib.closing(Background(metrokit.acquire, path)) as station:
        time.sleep(0.1)
        log.write_text(
            "".join(satre_line(t, 1.0) + satre_line(t, 2.0).replace(";425;0", ";448;0") for t in range(40))
        )
        assert "TW 2.000 ns" in station.wait_for("session")


def test_the_built_in_backends_pass_the_kit():
    assert check_backend(Simulated(), {"start": START_MJD})
    with emulator("satre", start_mjd=START_MJD + 240 / 86400, speed=100) as address:
        assert any(x.locked for x in check_backend(Satre(), {"tcp": address}))


def test_datagrams_without_line_ends():
    port = free_udp_port()
    lines = transports.udp_lines(("127.0.0.1", port), satre_lines.ends_before)
    assert next(lines) is None
    first, second = satre_line(0, 5.0).strip(), satre_line(1, 6.0).strip()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender, contextlib.closing(lines):
        for text in (first, "STATUS OK", second[:70], second[70:]):
            sender.sendto(text.encode(), ("127.0.0.1", port))
        assert [next(lines).text for _ in range(3)] == [first, "STATUS OK", second]
