"""The public names, arguments and flags of the installed gptem.

`python interface.py > COMMIT/interface.json` records them at a release.
"""

import inspect
import json

import gptem
from gptem.cli import build_parser

PACKAGES = ("components", "parameters", "priors", "likelihoods", "moves", "validation")


def arguments(function):
    """Each argument's name, kind and default; None if `function` is not callable or built in."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else _default(p.default)]
        for p in parameters
    ]


def _default(value):
    return value.__name__ if inspect.isclass(value) else repr(value)


def _members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("gptem")]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    return {name: arguments(getattr(kind, name)) for name in sorted(names)}


def public_objects():
    for package in (gptem, *(getattr(gptem, name) for name in PACKAGES)):
        for name in package.__all__:
            yield f"{package.__name__}.{name}", getattr(package, name)


def names():
    found, public = {}, dict(public_objects())
    for name, thing in public.items():
        found[name] = arguments(thing)
        if inspect.isclass(thing):
            found |= {f"{name}.{member}": value for member, value in _members(thing).items()}
    return found


def bases():
    classes = {name: thing for name, thing in public_objects() if inspect.isclass(thing)}
    return {
        name: [other for other, base in classes.items() if base in kind.__mro__[1:]]
        for name, kind in classes.items()
    }


def flags():
    commands = build_parser()._subparsers._group_actions[0].choices
    return {
        f"{command} {flag}": {
            "keyword": action.dest,
            "values": action.nargs,
            "action": type(action).__name__,
            "choices": list(action.choices or ()),
            "required": action.required,
        }
        for command, parser in commands.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


if __name__ == "__main__":
    sections = {"names": names(), "bases": bases(), "flags": flags()}
    lines = {
        section: ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        for section, entries in sections.items()
    }
    print("{" + ",\n".join(f'"{section}": {{\n{text}\n}}' for section, text in lines.items()) + "}")
