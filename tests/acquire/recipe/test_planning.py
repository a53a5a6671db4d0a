"""What each kind of step becomes in the plan."""

import numpy as np
import pytest

from acquire.model.plan import Connect, Correct, Guards, Prompt, SetTemperature, Spec, Wait
from acquire.recipe import load_bench
from instruments.requests import Axis, Bias, CVSweep, Follower, IVSweep, Probe, Shutdown
from tests.acquire.recipe.writing import (
    BENCH,
    IV,
    RECIPE,
    TRANSISTOR,
    changed,
    mistakes_in,
    plan_of,
    prepared,
    save,
)


@pytest.mark.parametrize("model", ["HP4155", "HP4145B"])
def test_one_recipe_plans_on_either_analyzer(model):
    plan = plan_of(bench=changed(BENCH, "HP4155", model))
    [measure] = plan.actions
    assert measure.request == IVSweep(
        sweep=Axis("SMU1", tuple(n / 100 for n in range(-100, 101)), 0.1),
        ground=("SMU2",),
        measure=(Probe("SMU1"),),
    )
    assert measure.columns == [("V_anode", "V"), ("I_anode", "A")]
    assert (measure.extract.kind, measure.context.temperature) == ("diode", 300)
    assert plan.duration > 0


@pytest.mark.parametrize(
    ("span", "force", "values"),
    [
        ("start: 0, stop: 0.3, step: 0.1", "V", [0, 0.1, 0.2, 0.3]),
        ("start: 1, stop: 0, step: 0.5", "V", [1, 0.5, 0]),
        ("start: 1, stop: 0, step: -0.5", "V", [1, 0.5, 0]),
        ("start: 0, stop: 1, step: 0.4", "V", [0, 0.4, 0.8]),
        ("start: 0, stop: 1, step: 0.3333333333333333", "V", [0, 1 / 3, 2 / 3, 1]),
        ("start: 0, stop: 1, points: 2, back: yes", "V", [0, 1, 1, 0]),
        ("values: [0.5 V, -20 mV, 0]", "V", [0.5, -0.02, 0]),
        ("start: -1 uA, stop: -1 mA, points: 4, scale: log", "I", [-1e-6, -1e-5, -1e-4, -1e-3]),
        ("values: [1e-3], force: current", "I", [1e-3]),
    ],
)
def test_the_shapes_of_a_sweep(span, force, values):
    recipe = changed(RECIPE, "start: -1 V, stop: 1 V, step: 10 mV", span, "100 mA", "0.1")
    sweep = plan_of(recipe).measures[0].request.sweep
    assert (sweep.force, list(sweep.values)) == (force, values)


def test_a_family_with_a_follower_and_a_bias():
    recipe = """
        steps:
          - iv:
              sweep: {terminal: drain, values: [0, 1, 2], compliance: 10 mA}
              step: {terminal: gate, start: 1 V, stop: 2 V, points: 2, compliance: 1 uA}
              follow: {terminal: source, ratio: -0.5, offset: 100 mV, compliance: 20 mA}
              bias: {terminal: body, voltage: -1 V}
              hold: 1 s
              delay: 20 ms
              integration: long
        """
    assert plan_of(recipe, TRANSISTOR).measures[0].request == IVSweep(
        sweep=Axis("SMU2", (0, 1, 2), 0.01),
        step=Axis("SMU1", (1, 2), 1e-6),
        follower=Follower("SMU3", 0.02, -0.5, 0.1),
        bias=(Bias("VSU1", -1, None),),
        measure=(Probe("SMU2"), Probe("SMU1"), Probe("SMU3")),
        hold=1,
        delay=0.02,
        integration="long",
    )


def test_a_power_guard_reads_every_source():
    recipe = """
        guards: {power: 5 mW}
        steps:
          - iv:
              sweep: {terminal: gate, values: [0, 1], compliance: 1 uA}
              bias: {terminal: drain, voltage: 1 V, compliance: 10 mA}
              ground: [source]
              measure: [{terminal: gate, range: 1 uA, fixed: true}]
              guards: {compliance: on, ends: sweep}
        """
    [measure] = plan_of(recipe, TRANSISTOR).measures
    assert measure.request.measure == (Probe("SMU1", 1e-6, True), Probe("SMU2"))
    assert measure.guards == Guards(compliance=True, power=0.005, ends="sweep")
    assert "VSU1 cannot read" in mistakes_in(changed(recipe, "drain", "body"), TRANSISTOR)[0]


def test_capacitance_against_bias_and_against_frequency():
    correct, by_bias, by_frequency = plan_of("""
        steps:
          - correct: open
          - cv:
              sweep: {terminal: anode, start: 1 V, stop: -1 V, step: 1 V}
              frequency: 1 MHz
              function: Cs-Rs
              corrections: open
              cable: 1 m
              averages: 4
          - cv: {bias: -2 V, frequency: {start: 1 kHz, stop: 100 kHz, points: 3, scale: log}}
        """).actions
    assert correct == Correct("lcr", "open")
    assert by_bias.request == CVSweep(
        bias=(1, 0, -1),
        frequencies=(1e6,),
        function="CSRS",
        open_correction=True,
        cable=1,
        averages=4,
    )
    assert by_frequency.request == CVSweep(
        bias=(-2,),
        frequencies=(1e3, 1e4, 1e5),
        open_correction=None,
        short_correction=None,
        cable=None,
    )


def test_each_frequency_beyond_the_meter_has_its_line():
    found = mistakes_in("steps:\n- cv:\n    frequency:\n    - 5 Hz\n    - 1 kHz\n    - 2 MHz")
    assert [mistake[:8] for mistake in found] == ["r.yaml:4", "r.yaml:6"]


def test_rewiring_holds_until_the_next_change():
    recipe = """
        steps:
          - connect: {device: M1, geometry: {length: 2 um}}
          - connect: {wiring: {gate: lcr.high, source: lcr.low}}
          - cv: {frequency: 1 MHz}
          - connect: {wiring: bench}
          - cv: {frequency: 1 MHz}
        """
    first, cgs, back, cgc = plan_of(recipe, TRANSISTOR).actions
    assert first == Connect("M1", {"gate": ("lcr.high",), "source": ("lcr.low",)})
    assert (cgs.terminals["low"], cgc.terminals["low"]) == (("source",), ("drain", "source"))
    assert (back.device, back.rewired, cgc.context.geometry) == (None, True, {"length": 2e-6})
    assert (cgs.name, cgc.name) == ("cv", "cv-2")


def test_loops_name_their_sweeps_and_record_their_values():
    plan = plan_of(f"""
        sample: {{wafer: W1}}
        steps:
          - prompt: Close the lid
          - for_each:
              name: T
              values: [25 °C, 85 °C]
              steps:
                - set_temperature: $T
                - repeat: {{times: 2, steps: [{IV}, {{wait: 1 min}}]}}
        """)
    assert plan.actions[:2] == (Prompt("Close the lid"), SetTemperature(298.15))
    assert plan.actions.count(Wait(60)) == 4
    assert plan.duration > 240
    assert [m.name for m in plan.measures] == ["iv_25C_1", "iv_25C_2", "iv_85C_1", "iv_85C_2"]
    last = plan.measures[-1].context
    assert (last.temperature, last.sample) == (358.15, {"wafer": "W1"})
    assert last.loop == {"T": 358.15, "repeat": 2}


def test_each_device_of_each_die_is_one_move():
    inner = f"{{for_each: {{devices: [a, A], steps: [{IV}]}}}}"
    plan = plan_of(f"steps: [{{for_each: {{dies: [[0, 0], [-1, 2]], steps: [{inner}]}}}}]")
    moves = [(move.position, move.device, move.rewired) for move in plan.actions[::2]]
    assert moves[1:3] == [(None, "A", False), ((-1, 2), "a", False)]
    assert plan.measures[-1].context.sample == {"die": "x-1y2", "x": -1, "y": 2, "device": "A"}
    assert len({measure.name.lower() for measure in plan.measures}) == 4  # as Windows sees them


def test_a_thousand_devices_share_one_request():
    plan = plan_of(f"steps: [{{for_each: {{devices: {{count: 1000}}, steps: [{IV}]}}}}]")
    assert len({measure.name for measure in plan.measures}) == 1000
    assert len({id(measure.request) for measure in plan.measures}) == 1


def test_a_held_bias_is_sampled_to_its_end():
    bias = "bias: {terminal: anode, current: 1 mA, compliance: 2 V}, ground: cathode"
    hold = f"steps: [{{hold: {{{bias}, %s}}}}]"
    [measure] = plan_of(hold % "duration: 3 s, every: 1 s").measures
    assert measure.request.times == (0, 1, 2, 3)
    assert measure.columns == [("I_anode", "A"), ("V_anode", "V")]
    assert plan_of(hold % "times: [1 s, 1 min]").measures[0].request.times == (1, 60)
    assert "must rise" in mistakes_in(hold % "times: [2 s, 1 s]")[0]


@pytest.mark.parametrize(
    ("times", "totals"),
    [
        ("[10 s, 1 min, 1 h]", [10, 60, 3600]),
        ("{start: 0 s, stop: 3 h, step: 1 h}", [3600, 7200, 10800]),
        ("{start: 1 s, stop: 100 s, points: 3, scale: log}", [1, 10, 100]),
    ],
)
def test_a_stress_schedule_gives_the_total_time(times, totals):
    plan = plan_of(f"""
        steps:
          - stress:
              bias: {{terminal: anode, voltage: -8 V, compliance: 60 mA}}
              ground: cathode
              times: {times}
              steps: [{IV}]
        """)
    assert [measure.cycle.stress for measure in plan.measures] == [False, True] * 3 + [False]
    assert np.cumsum([m.request.times[-1] for m in plan.measures[1::2]]).tolist() == totals
    assert plan.duration == pytest.approx(totals[-1], abs=30)


def test_limits_are_in_si_units():
    limits = "limits: {Is: {max: 10 pA}, Rsh: {min: 1 MΩ}}"
    [measure] = plan_of(changed(RECIPE, "mode: stream", limits)).measures
    assert measure.specs == (Spec("Is", high=1e-11), Spec("Rsh", low=1e6))


def test_the_including_recipe_has_the_last_word_on_temperature():
    recipe = "temperature: 77 K\nsteps: [{include: {recipe: diode-iv, parameters: {stop: 0 V}}}]"
    [measure] = plan_of(recipe).measures
    assert (measure.context.temperature, measure.request.points) == (77, 101)


def test_a_simulated_device_is_as_warm_as_the_recipe_says_unless_the_bench_says():
    warm = changed(RECIPE, "300 K", "350 K")
    simulate = prepared(warm, sim=True)[1].simulate.arguments()
    assert (simulate["temperature"], simulate["device"]["Tnom"]) == (350, 350)
    cold = changed(BENCH, "seed: 1", "temperature: 250 K")
    assert prepared(warm, cold, sim=True)[1].simulate.arguments()["temperature"] == 250


def test_an_unknown_size_comes_only_from_a_simulated_bench():
    recipe = "geometry: {area: unknown, width: 2 um}\n" + RECIPE
    bench = changed(BENCH, "seed: 1", "geometry: {area: 1 mm^2, width: 9 um, length: 9 um}")
    real, simulated = (plan_of(recipe, bench, sim=sim).measures[0] for sim in (False, True))
    assert real.context.geometry == {"width": 2e-6}
    assert simulated.context.geometry == {"area": 1e-6, "width": 2e-6}


def test_a_buffered_sweep_is_planned_as_the_analyzer_will_round_it():
    plan = plan_of(
        changed(RECIPE, "stream", "buffered", "10 mV", "2.5 mV"),
        changed(BENCH, "HP4155", "HP4145B"),
    )
    steps = np.diff(plan.measures[0].request.sweep.values)
    assert steps == pytest.approx(round(steps[0], 3))  # a 4145B sets whole millivolts
    assert any("rounds" in note for note in plan.notes)


def test_a_named_device_is_the_default_one_with_changes():
    bench = changed(BENCH, "seed: 1", "devices: {leaky: {Rsh: 1 MΩ}, gap: open}")
    recipe = f"steps: [{{connect: laeky}}, {IV}]"
    _, bench, plan = prepared(recipe, bench, sim=True)
    assert bench.simulate.arguments()["devices"] == {
        "leaky": {"kind": "diode", "Is": 1e-12, "n": 1.5, "Rs": 10, "Rsh": 1e6},
        "gap": {"kind": "open"},
    }
    assert "'laeky' is none of the simulated devices" in plan.notes[0]


def test_the_shutdown_order_is_given_by_terminal_or_instrument():
    bench = load_bench(save("b.yaml", BENCH + "shutdown: {ramp: 5 V/s, order: [lcr, cathode]}"))
    assert bench.shutdown_order == ("lcr", "analyzer")
    assert bench.shutdown_for("analyzer") == Shutdown(5, ("SMU2",))


@pytest.mark.parametrize(
    ("steps", "bench"),
    [
        (IV, "diode"),
        ("{cv: {frequency: 1 MHz}}", "diode"),
        (f"{{for_each: {{devices: [a, b], steps: [{IV}]}}}}", "wafer"),
        (changed(IV, "anode", "base", "cathode", "emitter"), "bjt"),
        (changed(IV, "anode", "gate", "cathode", "[source, drain]"), "mosfet"),
    ],
)
def test_sim_alone_picks_a_bench_for_a_recipe_of_ones_own(steps, bench):
    assert prepared(f"steps: [{steps}]", None, sim=True)[1] == load_bench(bench)
