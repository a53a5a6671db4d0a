"""`acquire doctor` on a sound bench, and with each failure of a first day."""

import re
import socket

import pytest
import pyvisa

from acquire.cli import main
from acquire.runner.doctor import replay_doctor
from instruments import MODELS, InstrumentError, OutputsUnconfirmedError
from instruments.clock import WallClock
from tests.acquire.running import cli_json, saved
from tests.acquire.station.lab import NAMES, Lab


@pytest.fixture
def doctor(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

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
        bench = lab.bench(calibrate=transport == "prologix")
        code, report = doctor(bench, "--log", str(tmp_path / "doctor.log"))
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


@pytest.fixture
def no_waiting(monkeypatch):
    monkeypatch.setattr(WallClock, "sleep", lambda *_: None)


def resistor(ohms):
    return {"kind": "resistor", "R": ohms}


@pytest.mark.parametrize("analyzer", ["HP4155", "HP4145B"])
@pytest.mark.parametrize(
    ("ohms", "seed"),
    [
        (1e4, 1),
        *(
            pytest.param(ohms, seed, marks=pytest.mark.slow)
            for ohms in (10, 470, 1e6, 1e8)
            for seed in (2, 3)
        ),
    ],
)
def test_meters_within_their_data_sheets_pass_on_an_exact_resistor(
    analyzer, ohms, seed, doctor, no_waiting
):
    with Lab(analyzer, "HP4284A", device=resistor(ohms), calibration="datasheet", seed=seed) as lab:
        code, report = doctor(lab.bench(), "--resistor", f"{ohms} ohm", "--tolerance", "0%")
        assert not lab.live
    assert (code, report.count("ok resistor, ")) == (0, 5), report


@pytest.mark.parametrize("model", NAMES)
def test_a_meter_that_reads_six_percent_high_fails(model, doctor, no_waiting):
    with Lab(model, device=resistor(1e4), quirks={"gain_error": 0.06}) as lab:
        code, report = doctor(lab.bench(), "--resistor", "10kohm")
    assert (code, "ok resistor" in report) == (3, False), report
    assert "needs calibrating" in report
    assert "ok outputs off" in report


@pytest.mark.parametrize("kind", ["open", "short"])
def test_probes_that_miss_the_resistor_fail_within_the_bench_s_limits(kind, doctor, no_waiting):
    with Lab("HP4155", device={"kind": kind}) as lab:
        bench = lab.bench(limits={"voltage": "0.5 V", "current": "10 uA"})
        code, report = doctor(bench, "--resistor", "10kohm")
    assert (code, report.count("Check that the resistor is between anode and cathode")) == (3, 3)
    assert max(abs(level) for *_, level in lab.history) == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--resistor", "1 ohm"], "10 ohm to 100 Mohm"),
        (["--resistor", "10 V"], "--resistor"),
        (["--resistor", "1kohm", "--tolerance", "5"], "0% to 20%"),
        (["--resistor", "1kohm", "--between", "anode", "gate"], "not a terminal"),
        (["--tolerance", "1%"], "go with --resistor"),
    ],
)
def test_a_bad_resistor_is_refused_before_anything_is_sent(words, message, doctor):
    with Lab("HP4155") as lab:
        code, report = doctor(lab.bench(), *words)
    assert (code, message in report, lab.instruments["analyzer"].exchanges) == (2, True, 0)


@pytest.mark.parametrize("model", NAMES)
def test_it_goes_on_even_if_outputs_cannot_be_confirmed_off(model, doctor, monkeypatch, no_waiting):
    def refuse(*_, **__):
        raise OutputsUnconfirmedError("refused") from InstrumentError("by the unit")

    with Lab(model, device=resistor(1e4)) as lab:
        doctor(lab.bench(), "--log", "sound.log")
        [sound] = replay_doctor("sound.log")
        monkeypatch.setattr(MODELS[model], "off", refuse)
        code, report = doctor(lab.bench(), "--resistor", "10kohm")
    # A 4284A sums up its set-up commands in one line, unless some of them fail.
    tried = [each.subject for each in sound.findings if not each.subject.startswith("each set-up")]
    assert (code, [subject for subject in tried if subject not in report]) == (3, [])
    assert "FAIL taking over" in report
    assert "FAIL outputs off" in report
    assert not any(level for *_, level in lab.history)


def test_one_file_holds_the_visit_and_replays_it(doctor, tmp_path, capsys, no_waiting):
    with Lab("HP4145B", "HP4284A", device=resistor(1e4), transport="prologix") as lab:
        lab.set_interlock("analyzer", closed=False)
        code, report = doctor(lab.bench(), "--resistor", "10kohm")
    [log] = tmp_path.glob("doctor-*.log")
    assert (code, log.name in report) == (3, True)
    assert "\n# FAIL " in log.read_text(encoding="utf-8")

    log.write_bytes(b"\xef\xbb\xbf" + log.read_bytes().replace(b"\n", b"\r\n"))
    code, again = cli_json(capsys, "replay", log)
    assert (code, again["differences"]) == (0, [])
    assert sum(not finding["ok"] for finding in again["findings"]) == report.count("FAIL")

    log.write_bytes(log.read_bytes().replace(b"E-04,", b"E-03,").replace(b"E-05,", b"E-03,"))
    analyzer, lcr = replay_doctor(log)
    assert (analyzer.instrument, lcr.instrument) == ("analyzer", "lcr")
    assert "'resistor, at 1 kHz (stream)' passed, but in the replay it failed" in lcr.differences[0]


def test_an_instrument_that_could_not_be_opened_replays_too(doctor, tmp_path):
    with Lab("HP4155") as lab:
        doctor(lab.bench(), "--log", "sent.log", visa=str(tmp_path / "libvisa.so"))
    [check] = replay_doctor(tmp_path / "sent.log")
    assert (check.differences, "NI-VISA" in check.findings[0].detail) == ([], True)


def test_a_check_whose_record_is_missing_does_not_pass_for_replayed(doctor, tmp_path, capsys):
    with Lab("HP4155", "HP4284A") as lab:
        doctor(lab.bench(), "--log", "sent.log")
    log = tmp_path / "sent.log"
    for code, words in ((1, "analyzer: a check of it has no record"), (2, "holds no check")):
        log.write_bytes(log.read_bytes().replace(b"# doctor {", b"# {", 1))
        assert (main(["replay", str(log)]), words in capsys.readouterr().err) == (code, True)
