"""A program that was written against a release keeps working."""

import json
import runpy
from pathlib import Path

import pytest

from tests.released import interface

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface.json").read_text("utf-8"))

# Defaults that became stricter checks of the same thing.
STRENGTHENED = {("gptem.validation.validate", "tests")}


def breaks(name, released, current):
    """The ways in which a call that fitted `released` could fail, or mean something else."""
    if released is None or current is None:
        return [] if current == released else ["is another kind of thing"]
    faults, now = [], {argument: (k, *rest) for k, (argument, *rest) in enumerate(current)}
    for place, (argument, kind, default) in enumerate(released):
        if argument not in now:
            faults.append(f"lost {argument}")
            continue
        new_place, new_kind, new_default = now.pop(argument)
        if new_kind != kind or ("POSITIONAL" in kind and new_place != place):
            faults.append(f"moved {argument}")
        if default not in (None, new_default) and (name, argument) not in STRENGTHENED:
            faults.append(f"changed the default of {argument}")
    new = (a for a, (_, kind, default) in now.items() if default is None and "VAR" not in kind)
    return faults + [f"needs {argument}" for argument in new]


def test_names_and_arguments():
    current = interface.names()
    assert RELEASED["names"].keys() - current.keys() == set()
    faults = {name: breaks(name, old, current[name]) for name, old in RELEASED["names"].items()}
    assert {name: found for name, found in faults.items() if found} == {}


@pytest.mark.parametrize(
    "changed",
    [lambda a: 0, lambda b=1, a=0: 0, lambda a, b=2: 0, lambda a, *, b=1: 0, lambda a, b, c: 0],
)
def test_a_changed_signature_is_noticed(changed):
    released = interface.arguments(lambda a, b=1: 0)
    assert breaks("", released, interface.arguments(changed))
    assert not breaks("", released, interface.arguments(lambda a, b=1, c=2, **more: 0))


def test_base_classes():
    current = interface.bases()
    for name, bases in RELEASED["bases"].items():
        assert set(bases) <= set(current[name]), name


def test_flags():
    current = interface.flags()
    for name, flag in RELEASED["flags"].items():
        assert set(flag["choices"]) <= set(current[name]["choices"] or flag["choices"]), name
        assert flag | {"choices": None} == current[name] | {"choices": None}, name
    commands = {name.split()[0] for name in RELEASED["flags"]}
    added = {name for name in current.keys() - RELEASED["flags"] if name.split()[0] in commands}
    assert [name for name in added if current[name]["required"]] == []


@pytest.mark.filterwarnings("ignore::gptem.GptemWarning")
@pytest.mark.parametrize("path", sorted(HERE.glob("examples/*.py")), ids=lambda path: path.stem)
def test_released_example_runs(path, tmp_path, monkeypatch):
    if path.read_bytes() == (HERE.parents[1] / "examples" / path.name).read_bytes():
        pytest.skip("it is still a current example, and runs as one")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
