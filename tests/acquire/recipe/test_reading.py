"""However a file was typed or saved, it means what its writer meant; and it has a size."""

import json
from pathlib import Path

import numpy as np
import pytest

from acquire.errors import InputError
from acquire.recipe import load_recipe, prepare
from tests.acquire.recipe.writing import BENCH, IV, RECIPE, changed, mistakes_in, plan_of, save

WITH_SYMBOLS = changed(RECIPE, "100 mA", "100000 µA", "300 K", "26.85 °C")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_notepad_changes_nothing(encoding, line_end):
    for name, text in (("saved.yaml", WITH_SYMBOLS), ("bench.yaml", BENCH)):
        Path(name).write_bytes(text.replace("\n", line_end).encode(encoding))
    assert prepare("saved.yaml", "bench.yaml")[2] == plan_of()


def test_a_guessed_code_page_is_pointed_out():
    Path("saved.yaml").write_bytes(f"sample: {{operator: Иванов}}\n{RECIPE}".encode("cp1251"))
    [note] = prepare("saved.yaml", sim=True)[2].notes
    assert "save the file as UTF-8" in note


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("step: 10 mV", "points: 201"),
        ("10 mV", "1e-2"),
        ("10 mV", "'10mV'"),
        ("-1 V", "−1\u00a0V"),
        ("100 mA", "1.0e-1"),
        ("300 K", "0300"),
        ("[cathode]", "cathode"),
        ("short ", "SHORT "),
        ("extract: diode", "extract: {kind: diode}"),
        ("name: diode-iv", "---\n\t\nname: diode-iv"),
        ("name: diode-iv", "name: “diode-iv”"),
        ("      mode: stream\n", ""),
        ("name: diode-iv", "```yaml\nname: diode-iv"),
    ],
)
def test_another_spelling_gives_the_same_plan(old, new):
    assert plan_of(changed(RECIPE, old, new)) == plan_of()


def test_the_field_decides_the_type():
    sample = "sample: {lot: 010, wafer: 25E3, die: 1.10, device: off, operator: no}\n"
    [measure] = plan_of(sample + changed(RECIPE, "forward", "on")).measures
    assert list(measure.context.sample.values()) == ["010", "25E3", "1.10", "off", "no"]
    assert measure.name == "on"


def test_an_accent_may_be_a_character_of_its_own():
    assert plan_of(changed(RECIPE, "forward", "re\u0301f")).measures[0].name == "r\u00e9f"


def test_anchors_and_merges_work():
    first, second = plan_of("""
        steps:
          - iv: &usual
              sweep: {terminal: anode, values: [0, 1], compliance: 1 mA}
              ground: cathode
          - iv: {<<: *usual, mode: buffered}
        """).measures
    assert first.request.sweep == second.request.sweep
    assert (first.request.mode, second.request.mode) == ("stream", "buffered")


def test_a_recipe_built_in_code_may_hold_arrays_and_other_recipes():
    sweep = {"terminal": "anode", "values": np.array([0.1, 0.25]), "compliance": np.float64(1e-3)}
    steps = [{"iv": {"sweep": sweep, "ground": ("cathode",)}}]
    steps.append({"include": {"recipe": load_recipe("diode-iv"), "parameters": {"step": 0.5}}})
    own, included = prepare({"steps": steps}, "diode")[2].measures
    assert own.request.sweep.values == (0.1, 0.25)
    assert included.request.sweep.values == (-1, -0.5, 0, 0.5, 1)


def test_a_mistake_in_code_is_placed_by_its_path():
    with pytest.raises(InputError, match=r"steps\[1\]\.wait: .*wrong unit"):
        load_recipe({"steps": [{"wait": 1}, {"wait": "1 V"}]})


def test_what_a_run_stores_gives_the_same_plan_with_its_files_gone():
    save("parts/inner.yaml", f"parameters: {{t: 1}}\nsteps: [{{wait: $t}}, {IV}]")
    include = "{include: {recipe: parts/inner.yaml, parameters: {t: $t}}}"
    save("outer.yaml", f"parameters: {{t: 2}}\nsteps: [{include}]")
    recipe, bench, plan = prepare("outer.yaml", sim=True, parameters={"t": 3, "lot": "A$t"})
    stored = json.loads(json.dumps([recipe.to_data(), bench.to_data()]))
    Path("parts/inner.yaml").unlink()
    assert prepare(*stored, sim=True)[2] == plan
    assert plan.actions[0].seconds == 3
    assert plan.actions[1].context.sample == {"lot": "A$t"}


def test_yaml_builds_no_object():
    [mistake] = mistakes_in("steps: !!python/object/apply:os.mkdir [made]")
    assert "is refused" in mistake
    assert not Path("made").exists()


def aliases_upon_aliases():
    levels = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]" for n in range(9)]
    return "\n".join(["a0: &a0 [x]", *levels])


def repeats(*counts):
    steps = IV
    for times in counts:
        steps = f"{{repeat: {{times: {times}, steps: [{steps}]}}}}"
    return f"steps: [{steps}]"


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        pytest.param("#" * 1_000_001, "1,000,000 bytes", id="size"),
        pytest.param("steps: " + "[" * 5000, "64 levels", id="nesting"),
        pytest.param(aliases_upon_aliases(), "200,000 values", id="aliases"),
        pytest.param("steps: &a [*a]", "no finished anchor", id="circular alias"),
        pytest.param(repeats(*[1] * 11), "10 deep", id="loops"),
        pytest.param(repeats(1000, 1000, 1000), "up to 200,000", id="steps"),
        pytest.param(changed(RECIPE, "10 mV", "1 pV"), "up to 1,000,000", id="sweep"),
        pytest.param(
            changed(repeats(20_000), "values: [0, 1]", "start: 0, stop: 1, points: 1000"),
            "up to 10,000,000",
            id="points",
        ),
        pytest.param("steps: [{include: r.yaml}]", "cannot include itself", id="include"),
    ],
)
def test_a_stated_limit_is_kept(text, limit):
    assert limit in mistakes_in(text)[0]


@pytest.mark.parametrize("name", ["../up", "/top", r"a\b", "C:x", "=1+1", "@x", "NUL", "a;*RST"])
def test_a_name_stays_in_its_folder_and_is_no_formula(name):
    [mistake] = mistakes_in(changed(RECIPE, "forward", f"'{name}'"))
    assert mistake.startswith("r.yaml:5: iv.name:")
    assert "cannot name a file" in mistake


def test_a_loop_value_cannot_leave_the_folder_or_become_a_formula():
    loop = f"steps: [{{for_each: {{name: v, values: ['%s'], steps: [{IV}]}}}}]"
    assert plan_of(loop % "../../x").measures[0].name == "iv_x"
    assert "formula" in mistakes_in(loop % "=1+1")[0]
    assert "formula" in mistakes_in(parameters={"wafer": "+A1"})[0]
