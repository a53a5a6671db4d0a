import threading

import pytest

import acquire
from acquire.cli import main
from acquire.errors import InputError
from acquire.recipe import load_bench
from acquire.station import Station
from tests.acquire.running import after_point, recipe, saved
from tests.acquire.station.lab import Lab, cv, step_for


def respelled(bench, name, **changes):
    return bench | {
        "instruments": bench["instruments"] | {name: bench["instruments"][name] | changes}
    }


def station(bench, name):
    return Station(load_bench(bench), [name], guardian=False)


def test_a_second_run_is_refused_and_the_first_never_notices(tmp_path, monkeypatch, capsys):
    steps = recipe(step_for("HP4155"))
    with Lab("HP4155") as lab:
        bench, seen = lab.file(tmp_path), {}

        def intrude():
            before = lab.instruments["analyzer"].exchanges
            words = ["run", saved(tmp_path / "r.yaml", steps), "--out", str(tmp_path / "second")]
            seen["codes"] = [main([*command, "--bench", bench]) for command in (words, ["doctor"])]
            seen["exchanges"] = lab.instruments["analyzer"].exchanges - before
            seen["live"] = lab.live

        after_point(monkeypatch, 2, intrude)
        first = acquire.run(steps, bench, sim=lab, out=tmp_path / "first", figures=False)
    assert seen == {"codes": [2, 2], "exchanges": 0, "live": True}
    assert (first.status, first["forward"].points) == ("completed", 3)
    assert capsys.readouterr().err.count(f"is in use by the run in {first.folder} (process") == 2
    assert not list((tmp_path / "second").iterdir())


def test_another_spelling_is_the_same_instrument_but_another_address_is_not():
    with Lab("HP4155", "HP4284A") as lab, station(lab.bench(), "analyzer"):
        resource = lab.resources["analyzer"]
        for spelling in (
            resource.lower(),
            resource.replace("TCPIP::", "TCPIP0::").removesuffix("::INSTR"),
            resource.replace("127.0.0.1", "localhost"),
        ):
            other = station(respelled(lab.bench(), "analyzer", resource=spelling), "analyzer")
            with pytest.raises(InputError, match="in use"), other:
                pass
        with station(lab.bench(), "lcr") as beside:
            assert "4284A" in beside.identities["lcr"]


def test_an_adapter_belongs_to_one_run_with_all_behind_it():
    with Lab("HP4155", "HP4284A", transport="prologix") as lab:
        with station(lab.bench(), "analyzer"), pytest.raises(InputError, match="in use"):
            station(lab.bench(), "lcr").__enter__()
        with station(lab.bench(), "lcr") as afterwards:
            assert "4284A" in afterwards.identities["lcr"]


def test_a_refused_run_keeps_none_of_its_locks(tmp_path):
    both = recipe(step_for("HP4155"), cv())
    with Lab("HP4155", "HP4284A") as lab:
        for held, free in (("analyzer", "lcr"), ("lcr", "analyzer")):
            with station(lab.bench(), held):
                with pytest.raises(InputError, match=f"{held} .* is in use"):
                    acquire.run(both, lab.bench(), out=tmp_path)
                with station(lab.bench(), free) as other:
                    assert other.identities


def test_of_many_that_start_together_exactly_one_gets_the_instrument():
    outcomes, together = [], threading.Barrier(4, timeout=60)

    def contend(bench):
        together.wait()
        try:
            with station(bench, "lcr"):
                outcomes.append("ran")
                together.wait()
        except InputError:
            outcomes.append("refused")
            together.wait()

    with Lab("HP4284A") as lab:
        threads = [threading.Thread(target=contend, args=[lab.bench()]) for _ in range(4)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert sorted(outcomes) == ["ran", "refused", "refused", "refused"]


def test_a_lock_folder_that_cannot_be_made_is_explained(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SWEEPBENCH_LOCKS", str(tmp_path / "file" / "locks"))
    with Lab("HP4284A") as lab, pytest.raises(InputError, match="Set SWEEPBENCH_LOCKS"):
        station(lab.bench(), "lcr").__enter__()
