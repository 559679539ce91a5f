"""The docstrings from which the reference is made leave out no public name and no argument."""

import inspect
import re
from functools import cached_property
from typing import get_args

import attrs
import pytest

import gptem
from gptem.analysis.keywords import ModelOptions, OwnOptions, ReadingOptions
from gptem.cli import build_parser
from gptem.runs.keywords import RunOptions
from gptem.runs.runner import Execution
from tests.released.interface import public_objects

PUBLIC = {name: thing for name, thing in public_objects() if name != "gptem.__version__"}
MEMBERS = (property, cached_property, classmethod, staticmethod)
SECTION = re.compile(r"^(?:Args|Keyword Args|Attributes):\n((?:(?:    .*)?\n)+)", re.MULTILINE)
ENTRY = re.compile(r"^    \*{0,2}(\w+(?:, \w+)*): \S", re.MULTILINE)


def listed(docstring):
    """The names that have an entry in a section such as `Args:`."""
    sections = SECTION.findall(inspect.cleandoc(docstring or "") + "\n")
    return {
        name for text in sections for names in ENTRY.findall(text) for name in names.split(", ")
    }


def arguments(function):
    try:
        return set(inspect.signature(function).parameters) - {"self", "cls"}
    except (TypeError, ValueError):  # a module, a property, or a class that only inherits from C
        return set()


def members(kind):
    """Each public method and property, with its docstring and those of the ones it overrides."""
    found, package = {}, kind.__module__.partition(".")[0]
    for base in (base for base in kind.__mro__ if base.__module__.startswith(package)):
        for name, member in vars(base).items():
            is_code = inspect.isfunction(member) or isinstance(member, MEMBERS)
            if is_code and not name.startswith("_"):
                found.setdefault(name, []).extend(filter(None, [member.__doc__]))
    return found


def constructor_docstrings(kind):
    """A class may leave its arguments to a public base whose constructor it inherits."""
    bases = (base for base in kind.__mro__[1:] if base in PUBLIC.values())
    return [kind.__doc__, *(base.__doc__ for base in bases if base.__init__ is kind.__init__)]


def gaps(thing):
    """What the documentation of a public module, function or class leaves out."""
    if not thing.__doc__:
        yield "has no docstring"
    is_class = inspect.isclass(thing)
    docstrings = constructor_docstrings(thing) if is_class else [thing.__doc__]
    for argument in sorted(arguments(thing).difference(*map(listed, docstrings))):
        yield f"does not explain {argument}"
    for name, texts in members(thing).items() if is_class else ():
        if not texts:
            yield f"{name} has no docstring"
        is_property = isinstance(getattr(thing, name), property | cached_property)
        if is_property and texts and ":" in texts[0].partition("\n")[0]:
            yield f"{name} has a colon in its first line, which Sphinx takes for the end of a type"
        # A method is short enough to explain its arguments in a sentence.
        explained = set(re.findall(r"`(\w+)`", " ".join(texts))).union(*map(listed, texts))
        for argument in sorted(arguments(getattr(thing, name)) - explained):
            yield f"{name} does not explain {argument}"


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_explained(name):
    assert list(gaps(PUBLIC[name])) == []


def test_gaps_are_noticed():
    class Base:
        def step(self, rng):
            """Take a step with the generator `rng`."""

    class Walk(Base):
        """A walk, whose `size` has no entry.

        Args:
            start, stop: Its ends.
        """

        def __init__(self, start, stop, size): ...

        def step(self, rng, count): ...

        @property
        def length(self): ...

        @property
        def pace(self):
            """Its speed: the length of a step."""

    assert list(gaps(Walk)) == [
        "does not explain size",
        "step does not explain count",
        "length has no docstring",
        "pace has a colon in its first line, which Sphinx takes for the end of a type",
    ]
    assert list(gaps(lambda: None)) == ["has no docstring"]


def keywords(function):
    """The default and the type of each keyword in the source, whatever `help` shows."""
    defaults = function.__kwdefaults__ or {}
    return {name: (default, function.__annotations__[name]) for name, default in defaults.items()}


def fields(kind):
    return {field.name: (field.default, field.type) for field in attrs.fields(kind)}


READING = keywords(gptem.load_dataset)
MODEL = fields(gptem.Settings)
OWN = keywords(gptem.Analysis.__init__)
RUN = fields(gptem.Schedule) | fields(Execution)
# These options take more forms than `Settings` stores.
CONVERTED = {"edge_prior", "edge_priors", "beta_binomial", "force_edges", "forbid_edges", "rate"}
CONVERTED |= {"substitution", "tree_prior"}

TAKEN = {
    gptem.fit: OWN | MODEL | READING | RUN,
    gptem.check: OWN | MODEL | READING | RUN,
    gptem.Analysis.__init__: MODEL | READING,
    gptem.Analysis.run: RUN,
    gptem.fit_model: RUN,
    gptem.sample: RUN,
}


@pytest.mark.parametrize("function", TAKEN, ids=lambda function: function.__qualname__)
def test_help_and_editors_show_the_options_that_are_taken(function):
    taken = TAKEN[function]
    (static,) = get_args(function.__annotations__["options"])
    assert static.__optional_keys__ == taken.keys()
    parameters = inspect.signature(function).parameters.values()
    shown = {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}
    assert shown == {name: default for name, (default, _) in (taken | keywords(function)).items()}


@pytest.mark.parametrize(
    ("static", "real"),
    [(ReadingOptions, READING), (ModelOptions, MODEL), (OwnOptions, OWN), (RunOptions, RUN)],
)
def test_the_static_types_are_the_real_ones(static, real):
    for name in real.keys() - CONVERTED:
        kind = real[name][1] | None if name in fields(gptem.Schedule) else real[name][1]
        assert static.__annotations__[name] == kind, name


def test_an_option_is_explained_in_the_same_words_everywhere():
    """`Analysis` also has an attribute `model`, whose entry must not be taken for the option's."""
    words = attrs.fields(gptem.Settings).model.metadata["help"].lower()
    for thing in (gptem.Settings, gptem.Analysis, gptem.fit, gptem.check):
        assert f"model: {words}." in " ".join(thing.__doc__.lower().split())


def test_no_other_function_hides_its_options():
    classes = filter(inspect.isclass, PUBLIC.values())
    methods = (getattr(kind, name) for kind in classes for name in ("__init__", *members(kind)))
    functions = map(inspect.unwrap, filter(inspect.isfunction, (*PUBLIC.values(), *methods)))
    hiding = {each for each in functions if each.__code__.co_flags & inspect.CO_VARKEYWORDS}
    assert hiding == {*TAKEN, gptem.Table.__init__}


def test_every_command_and_option_has_help():
    commands = build_parser()._subparsers._group_actions[0].choices
    for command, parser in commands.items():
        assert parser.description, command
        for action in parser._actions:
            words = re.sub(r"\(default.*\)", "", action.help or "").split()
            assert len(words) >= 3, (command, action.dest)
        parser.format_help()
