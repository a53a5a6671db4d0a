"""The architecture's rules: who may import whom, and what stays out of start-up."""

import ast
import subprocess
import sys

import pytest

from tests.conftest import ROOT

OURS = ("acquire", "extraction", "instruments", "mocks")
MAY_IMPORT = {
    "extraction": (),
    "instruments": (),
    "mocks": ("extraction.models", "extraction.mosfet_model"),
}


def nodes_of(package, mentioning=""):
    for path in (ROOT / package).rglob("*.py"):
        if mentioning in (source := path.read_text(encoding="utf-8")):
            name = path.relative_to(ROOT)
            for node in ast.walk(ast.parse(source)):
                yield name, node


def imports_of(package):
    for path, node in nodes_of(package):
        if isinstance(node, ast.Import):
            yield from ((path, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_what_its_layer_allows(package):
    imports = list(imports_of(package))
    forbidden = [
        f"{path}: {name}"
        for path, name in imports
        if name.split(".")[0] in OURS and not name.startswith((package, *MAY_IMPORT[package]))
    ]
    assert imports
    assert forbidden == []


def test_extraction_touches_no_files_or_hardware():
    outside = {"pathlib", "os", "socket", "pyvisa", "serial", "subprocess"}
    assert [name for _, name in imports_of("extraction") if name.split(".")[0] in outside] == []


@pytest.mark.parametrize("package", [*OURS, "tests", "benchmarks"])
def test_nothing_scans_the_network_for_instruments(package):
    calls = [
        path
        for path, node in nodes_of(package, mentioning="list_resources")
        if isinstance(node, ast.Attribute) and node.attr.startswith("list_resources")
    ]
    assert calls == []


@pytest.mark.parametrize("words", [["--help"], ["run", "--help"], ["extract", "--help"]])
def test_help_loads_neither_scipy_nor_matplotlib(words):
    command = [sys.executable, "-X", "importtime", "-m", "acquire", *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "usage: acquire" in done.stdout
    assert "acquire" in loaded
    assert not loaded & {"scipy", "matplotlib"}
