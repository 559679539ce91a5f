"""Say what the inputs hold and whether they fit the model, and suggest a command to run."""

import warnings
from argparse import ArgumentParser
from typing import TYPE_CHECKING, Any

import gptem
from gptem.cli import options
from gptem.errors import GptemError, GptemWarning, warn

if TYPE_CHECKING:
    from gptem.data.inputs import Inputs
    from gptem.data.survey import Column

_READING = ("traits", "tree", "alignment", "taxon_column", "synonyms", "encoding", "sheet")
_TREES = ("pick_tree", "burn_in", "branch_lengths")
_COLUMNS = ("columns", "covariates", "binary", "ordinal", "nominal", "counts", "proportion")
_OWN_MODEL = ("robust", "residual", "rate", "branch_rates", "pagel_lambda", "process")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--list-names", metavar="FILE", help="write the names that matched loosely, or not at all"
    )
    options.add_inputs(parser)
    options.add_model(parser)


def execute(list_names: str | None = None, **given: Any) -> None:
    from gptem.data.inputs import read_inputs
    from gptem.data.survey import survey
    from gptem.data.writers import write_name_matches

    with warnings.catch_warnings(
        action="ignore", category=GptemWarning
    ):  # the analysis repeats them
        reading = {key: given[key] for key in (*_READING, *_TREES) if key in given}
        wanted = [name.partition("=")[0] for key in _COLUMNS for name in given.get(key, ())]
        wanted += filter(None, [given.get("groups")])
        inputs = read_inputs(**reading, wanted=wanted, ignore_unmatched=True)
    if list_names is not None:
        write_name_matches(list_names, inputs.name_matches)
    try:
        columns = survey(inputs, given.get("missing", ()), given.get("decimal"))
    except GptemError:  # perhaps in a column that is not used; if not, the analysis says so
        columns = []
    try:
        _print_columns(columns)
        _check_as_given(given)
    finally:
        _print_suggestion(inputs, columns, given)


def _print_columns(columns: "list[Column]") -> None:
    from gptem.core.text import format_table
    from gptem.data.wording import excerpt

    rows = [(excerpt(c.name), f"{c.n_values:,}", c.kind.value, c.examples) for c in columns]
    if rows:
        print(
            format_table(("column", "values", "seems to be", "holds"), rows, text_from=2),
            end="\n\n",
            flush=True,
        )


def _check_as_given(given: dict[str, Any]) -> None:
    from gptem.checks.findings import check_data, needs_sampling

    analysis = gptem.Analysis(**given)
    print(analysis.dataset.describe(), flush=True)
    for message in check_data(analysis._traits, given.get("log", ())):
        warn(message)
    print("The inputs can be used with these options.")
    if needs_sampling(analysis._traits):
        print("The checks of this model's fit need sampling, so `gptem run` makes them.")


def _print_suggestion(inputs: "Inputs", columns: "list[Column]", given: dict[str, Any]) -> None:
    """Print a command to start from, but only if an analysis can be built from it."""
    from gptem.data.survey import suggestion

    suggested, remarks = suggestion(columns, given), []
    if not any(key in given for key in _OWN_MODEL):
        suggested["robust"] = True
    if inputs.match.suggestions() and "ignore_unmatched" not in given:
        suggested["ignore_unmatched"] = True
        remarks.append(
            "Some names look misspelt. It leaves those rows out, so mend them if you can."
        )
    if suggested.get("ordinal") != given.get("ordinal"):
        remarks.append("It takes codes to be in order. Use --nominal for any that are not.")
    try:
        with warnings.catch_warnings(action="ignore", category=GptemWarning):
            gptem.Analysis(**suggested)
    except GptemError:
        return
    print("\nHere is a command to start from. Keep just the traits that your question is about.")
    print(*remarks, f"\n{options.command_line('run', suggested)} --out run", sep="\n", flush=True)
