"""Write the reference of the command line from its parser, in place of a marker in a page."""

import re

from gptem.cli import build_parser

MARKER = "<!-- the commands -->"


def escaped(text):
    """Help as Markdown for a cell of a table, with any options in it set as code."""
    text = re.sub(r"([|*<$])", r"\\\1", text[:1].upper() + text[1:])
    return re.sub(r"(?<![`\w-])--[a-z-]+(?![^`]*`(?:[^`]*`[^`]*`)*[^`]*$)", r"`\g<0>`", text)


def usage(action):
    if not action.option_strings:
        return action.metavar + " ..." * (action.nargs == "+")
    value = action.metavar or "|".join(action.choices or ())
    return " ".join([action.option_strings[-1], *([value] if isinstance(value, str) else value)])


def table(actions):
    rows = [
        "| `{}` | {}{} |".format(
            usage(action).strip().replace("|", r"\|"),
            escaped((action.help or "").replace("%%", "%")),
            " (required)" * bool(action.required and action.option_strings),
        )
        for action in actions
        if action.dest != "help"
    ]
    return "\n".join(["| Argument | Meaning |", "|---|---|", *rows])


def sections():
    """A section for each command. Options that two commands share as a group are listed once."""
    first_with = {}
    for name, command in build_parser()._subparsers._group_actions[0].choices.items():
        positional, plain, *groups = command._action_groups
        yield f"## gptem {name}\n\n{command.description}"
        yield table(positional._group_actions + plain._group_actions)
        shared = {}
        for group in groups:
            options = table(group._group_actions)
            first = first_with.setdefault(options, name)
            if first == name:
                yield f"### {group.title.capitalize()}\n\n{options}"
            else:
                anchor = group.title.replace(" ", "-")
                shared.setdefault(first, []).append(f"[{group.title}](#{anchor})")
        for first, links in shared.items():
            yield f"It also takes these options of `gptem {first}`: {', '.join(links)}."


def fill_in(app, name, source):
    if MARKER in source[0]:
        source[0] = source[0].replace(MARKER, "\n\n".join(sections()))


def setup(app):
    app.connect("source-read", fill_in)
    app.connect("env-get-outdated", lambda *_: ["commands"])  # the parser may have changed
    return {"parallel_read_safe": True}
