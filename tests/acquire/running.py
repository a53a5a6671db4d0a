"""Recipes, benches and checks that the tests of whole runs share."""

import json
import time

from acquire.cli import main

DIODE = {"kind": "diode", "Is": 1e-12, "n": 1.5, "Rs": 10, "Rsh": 1e9}


def bench(model="HP4155", resource="GPIB0::17::INSTR", **simulate):
    return {
        "instruments": {"analyzer": {"model": model, "resource": resource}},
        "wiring": {"anode": "analyzer.SMU1", "cathode": "analyzer.SMU2"},
        "limits": {"voltage": "10 V", "current": "100 mA"},
        "simulate": {"device": DIODE, "seed": 1, "speed": "instant"} | simulate,
    }


def iv(name="forward", points=21, start="-1 V", **more):
    span = {"start": start, "stop": "1 V", "points": points}
    sweep = {"terminal": "anode", **span, "compliance": more.pop("compliance", "100 mA")}
    return {"iv": {"name": name, "sweep": sweep, "ground": ["cathode"], **more}}


def recipe(*steps, **more):
    return {"name": "test", "temperature": "300 K", "steps": list(steps), **more}


def saved(path, data):
    path.write_text(json.dumps(data), encoding="utf-8")  # JSON is YAML
    return str(path)


def cli_json(capsys, *words):
    """A command's exit code and its strictly valid JSON."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    code = main([*map(str, words), "--json"])
    return code, json.loads(capsys.readouterr().out, parse_constant=refuse)


def eventually(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return value


def after_point(monkeypatch, number, action):
    """Do `action` just as the run has stored its `number`th point."""
    from acquire.store.writer import RunWriter

    append, count = RunWriter.append, iter(range(1, 10**9))

    def counted(writer, point):
        append(writer, point)
        if next(count) == number:
            action()

    monkeypatch.setattr(RunWriter, "append", counted)
