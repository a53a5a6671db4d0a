import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
MEASURED = Path(os.environ.get("SWEEPBENCH_MEASURED", ROOT.parent / "shared/data/measured"))


@pytest.fixture(scope="session")
def measured():
    """The folder of real measured files, which belong to others and are kept outside the project."""
    if not (MEASURED / "manifest.json").exists():
        pytest.skip("the real measured files are absent: set SWEEPBENCH_MEASURED to their folder")
    return MEASURED


@pytest.fixture(scope="session")
def ngspice():
    return shutil.which("ngspice") or pytest.skip("ngspice is not installed")
