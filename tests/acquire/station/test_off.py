"""`acquire off`, from whatever state another program has left."""

import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

import acquire
from acquire.cli import main
from acquire.recipe import load_bench
from acquire.station import Station, rescue
from mocks import quirk_sets
from tests.acquire.running import eventually, recipe, saved
from tests.acquire.station.lab import NAMES, Lab, request_for, step_for

# From the protocol reference, as other people's programs would send them.
STATES = {
    "4155 FLEX": ("HP4155", ["US", "CN 1,2", "DV 1,0,0.5,0.01", "DV 2,0,0.1,0.01"]),
    "4155 FLEX, reply waiting": ("HP4155", ["US", "CN 1", "DV 1,0,0.5,0.01", "TI? 1,0"]),
    "4155 in 4145 syntax": ("HP4155", [":SYST:LANG COMP", "US", "DV1,0,0.5,0.01"]),
    "4155 sweeping": (
        "HP4155",
        [
            "*RST",
            ":PAGE:MEAS:VAR1:STAR 0.5",
            ":PAGE:MEAS:HTIME 600",
            ":PAGE:SCON:SING",
            "*OPC?",
        ],
    ),
    "4145B user mode": ("HP4145B", ["US", "DV1,0,0.5,0.01", "DI3,0,1E-6,1", "DS1,2", "TI1"]),
    "4145B sweeping": ("HP4145B", ["SS", "VR1,0.5,1,0.1,0.01", "HT 600", "MD", "ME1"]),
    "4284A biased, reply waiting": (
        "HP4284A",
        ["OUTP:HPOW ON", "BIAS:VOLT -5", "BIAS:STAT ON", "NONSENSE", "*IDN?"],
    ),
    "4284A in a list": (
        "HP4284A",
        [
            "OUTP:HPOW ON;:TRIG:SOUR BUS;:TRIG:DEL 60;:INIT:CONT ON",
            "LIST:BIAS:VOLT -1,-2,-3;:LIST:MODE SEQ;:DISP:PAGE LIST;:BIAS:STAT ON",
            "*TRG",
        ],
    ),
}


@pytest.mark.parametrize("quirks", ["usual", "contrary", "holds-bias"])
@pytest.mark.parametrize("state", STATES)
def test_off_from_any_state(state, quirks, tmp_path, capsys):
    model, messages = STATES[state]
    # On the virtual clock, a sweep would be over as soon as anyone waited for it.
    speed = "real" if state.endswith(("sweeping", "list")) else "instant"
    with Lab(model, speed=speed, quirks=quirk_sets(model)[quirks]) as lab:
        with lab.bus(NAMES[model]) as bus:
            for message in messages:
                bus.write(message)
        eventually(lambda: lab.live, timeout=20)
        assert main(["off", "--bench", lab.file(tmp_path)]) == 0
        assert not lab.live
    assert "outputs off, confirmed" in capsys.readouterr().out


@pytest.mark.parametrize("transport", ["gateway", "prologix", "prologix-serial"])
def test_instruments_go_off_in_the_bench_s_order(transport, tmp_path, monkeypatch):
    monkeypatch.setattr(rescue, "HEAD_START", 60)
    with Lab("HP4155", "HP4284A", transport=transport) as lab:
        lab.leave_biased()
        lab.history.clear()
        assert main(["off", "--bench", lab.file(tmp_path, shutdown={"order": ["lcr"]})]) == 0
        assert not lab.live
    assert list(dict.fromkeys(name for name, *_ in lab.history)) == ["lcr", "analyzer"]


def test_one_that_cannot_be_reached_is_reported_and_the_other_still_goes_off(tmp_path, capsys):
    with Lab("HP4155", "HP4284A") as lab, socket.socket() as deaf:
        lab.leave_biased()
        deaf.bind(("127.0.0.1", 0))
        bench = lab.bench()
        nowhere = f"TCPIP::127.0.0.1,{deaf.getsockname()[1]}::gpib0,17::INSTR"
        bench["instruments"]["analyzer"]["resource"] = nowhere
        assert main(["off", "--bench", saved(tmp_path / "bench.yaml", bench)]) == 3
        assert {name for (name, _), level in lab.outputs().items() if level} == {"analyzer"}
    printed = capsys.readouterr()
    assert printed.err.startswith("DANGER: analyzer")
    assert "MAY STILL BE UNDER BIAS" in printed.err
    assert printed.out.startswith("lcr")


def test_a_run_in_progress_is_stopped_in_good_order(tmp_path, capsys):
    steps = recipe(step_for("HP4284A", hold="150 s"))
    with Lab("HP4284A", speed="real") as lab, ThreadPoolExecutor(1) as pool:
        running = pool.submit(acquire.run, steps, lab.bench(), sim=lab, out=tmp_path, figures=False)
        eventually(lambda: lab.live)
        assert main(["off", "--bench", lab.file(tmp_path)]) == 0
        assert not lab.live
        run = running.result()
    assert (run.status, run.error) == ("aborted", "stopped by `acquire off`")
    assert "asking it to stop" in capsys.readouterr().err


def test_a_frozen_run_cannot_keep_its_bias(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(rescue, "DEAF_AFTER", 0.1)
    with Lab("HP4284A") as lab, Station(load_bench(lab.bench()), ["lcr"], guardian=False) as frozen:
        points = frozen["lcr"].points(request_for("HP4284A"))
        next(points)
        assert main(["off", "--bench", lab.file(tmp_path)]) == 0
        assert not lab.live
        points.close()
    assert "Switching off all the same" in capsys.readouterr().err


@pytest.mark.parametrize("model", NAMES)
def test_a_run_starts_by_switching_off_what_it_finds(model):
    with Lab(model) as lab:
        lab.leave_biased()
        with Station(load_bench(lab.bench()), lab.models, guardian=False):
            assert not lab.live
