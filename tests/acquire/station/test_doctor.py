"""`acquire doctor` on a sound bench, and with each failure of a first day."""

import re
import socket

import pytest
import pyvisa

from acquire.cli import main
from tests.acquire.running import saved
from tests.acquire.station.lab import Lab


@pytest.fixture
def doctor(tmp_path, capsys):
    def examine(bench, *words, **changes):
        """Its exit code and its report on one line. `changes` apply to the first instrument."""
        next(iter(bench["instruments"].values())).update(changes)
        code = main(["doctor", "--bench", saved(tmp_path / "bench.yaml", bench), *words])
        return code, " ".join("".join(capsys.readouterr()).split())

    return examine


@pytest.mark.parametrize("transport", ["gateway", "prologix"])
@pytest.mark.parametrize("analyzer", ["HP4155", "HP4145B"])
def test_a_sound_bench_passes_with_every_source_at_zero(analyzer, transport, doctor, tmp_path):
    with Lab(analyzer, "HP4284A", transport=transport) as lab:
        code, report = doctor(lab.bench(), "--log", str(tmp_path / "doctor.log"))
    assert (code, "FAIL" in report) == (0, False), report
    assert "identity: HEWLETT-PACKARD,4284A" in report
    assert "option 001: fitted" in report
    assert not any(level for *_, level in lab.history)
    log = (tmp_path / "doctor.log").read_text(encoding="utf-8")
    assert " analyzer > " in log
    assert ' lcr > "*TRG"' in log


def test_a_missing_visa_library(doctor, tmp_path):
    with Lab("HP4155", "HP4284A") as lab:
        code, report = doctor(lab.bench(), visa=str(tmp_path / "libvisa.so"))
    assert code == 3
    assert "Install NI-VISA or Keysight IO Libraries" in report
    assert "ok identity: HEWLETT-PACKARD,4284A" in report  # the next one is still examined


def test_a_gpib_board_with_no_driver(doctor, monkeypatch):
    def refuse(*_, **__):  # as PyVISA-py does, but with no risk of reaching a real board
        raise ValueError("Please install linux-gpib (Linux) or gpib-ctypes (Windows, Linux)")

    monkeypatch.setattr(pyvisa.ResourceManager, "open_resource", refuse)
    with Lab("HP4155") as lab:
        code, report = doctor(lab.bench(), resource="GPIB0::17::INSTR")
    assert code == 3
    assert "A GPIB board needs a VISA library" in report


def test_a_gateway_that_is_off(doctor):
    with Lab("HP4155") as lab, socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        nowhere = f"TCPIP::127.0.0.1,{deaf.getsockname()[1]}::gpib0,17::INSTR"
        code, report = doctor(lab.bench(), resource=nowhere)
    assert code == 3
    assert "Check that the gateway is on" in report


def test_an_address_with_nothing_at_it(doctor):
    with Lab("HP4155") as lab:
        empty = lab.resources["analyzer"].replace("gpib0,17", "gpib0,5")
        code, report = doctor(lab.bench(), resource=empty)
    assert code == 3
    assert "GPIB address" in report


@pytest.mark.parametrize("analyzer", ["HP4155", "HP4145B"])
def test_two_addresses_that_were_swapped(analyzer, doctor):
    with Lab(analyzer, "HP4284A") as lab:
        bench = lab.bench()
        bench["instruments"]["lcr"]["resource"] = lab.resources["analyzer"]
        code, report = doctor(bench, resource=lab.resources["lcr"])
    assert code == 3
    assert "2 checks failed" in report
    assert all("address" in failure for failure in report.split("FAIL")[1:])
    assert not any(level for *_, level in lab.history)


def test_a_4155_in_the_wrong_language(doctor):
    with Lab("HP4155") as lab:
        with lab.bus("analyzer") as bus:
            bus.write(":SYST:LANG COMP")
        code, report = doctor(lab.bench())
    assert re.search("note .*4145", report), report
    assert code == 0  # it was brought back to SCPI


@pytest.mark.parametrize(
    ("analyzer", "code", "advice"),
    [("HP4155", 0, "above 40 V the lid must be closed"), ("HP4145B", 3, "lid is open")],
)
def test_an_open_lid(analyzer, code, advice, doctor):
    with Lab(analyzer) as lab:
        lab.set_interlock("analyzer", closed=False)
        ended, report = doctor(lab.bench())
    assert (ended, advice in report) == (code, True), report


def test_a_bench_with_no_address_is_bad_input(doctor):
    code, report = doctor({"instruments": {"a": {"model": "HP4155"}}, "wiring": {"t": "a.SMU1"}})
    assert code == 2
    assert "'resource' is missing" in report
