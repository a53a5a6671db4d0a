"""Which run folders may have their code run on resuming: those that this user made here.

A folder can be sent by anyone, and may name any file. So the proof is kept outside it, in the
user's own state folder: an empty file, named by a hash of the folder's path and the code's names.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import platformdirs

from acquire.errors import InputError

_HARMLESS_VISA = ("", "@py", "@ivi")


class UntrustedError(InputError):
    """A run folder names code, and was not made by this user in this place."""


def code_of(bench: Mapping[str, Any]) -> dict[str, str]:
    """The hooks and VISA libraries in a stored bench, each by a phrase: `the chuck hook`."""
    code = {f"the {role} hook": str(hook) for role, hook in (bench.get("hooks") or {}).items()}
    for name, entry in bench["instruments"].items():
        if (visa := entry.get("visa") or "") not in _HARMLESS_VISA:
            code[f"the VISA library of {name}"] = str(visa)
    return code


def remember(folder: Path, code: Iterable[str]) -> None:
    """Record that this user has chosen to run `code` for the run in `folder`."""
    with contextlib.suppress(OSError):  # then `resume` asks
        for name in code:
            proof = _proof(folder, name)
            proof.parent.mkdir(parents=True, exist_ok=True)
            proof.touch()


def require_trusted(folder: Path, code: Iterable[str]) -> None:
    """Raise `UntrustedError` unless all of `code` has been remembered for `folder`."""
    if foreign := [repr(name) for name in code if not _known(folder, name)]:
        raise UntrustedError(
            f"{folder} names code that you have not run for it on this computer: "
            f"{', '.join(foreign)}. It has not been run now. Read it and resume with --trust, or "
            "give your own with --bench and --plugin."
        )


def _known(folder: Path, name: str) -> bool:
    with contextlib.suppress(OSError):
        return _proof(folder, name).exists()
    return False


def _proof(folder: Path, name: str) -> Path:
    digest = hashlib.sha256(json.dumps([str(folder.resolve()), name]).encode()).hexdigest()
    return platformdirs.user_state_path("sweepbench", appauthor=False) / "trusted" / digest
