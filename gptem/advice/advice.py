"""What `check` returns."""

import textwrap
from collections.abc import Sequence
from typing import Any

import attrs

from gptem.core.text import format_table
from gptem.data.wording import excerpt
from gptem.runs.table import Table


@attrs.frozen(eq=False, repr=False)
class Advice:
    """One planned analysis. Run it with `gptem.fit(traits, tree, **advice.options)`.

    Attributes:
        options: The keywords for `fit`, both those that were given and those that were chosen.
        columns: A table with a row for each `column` of the input. It gives the number of `values`,
            what the column `seems` to be, what it `holds`, and its `use` in the plan.
        reasons: A line for each choice that is fairly sure.
        questions: A line for each choice that only you can settle.
        warnings: What is amiss in the planned analysis, as far as that can be seen without
            sampling.
        description: What the planned data set holds, in words. Only `summary` shows it.
    """

    options: dict[str, Any]
    columns: Table
    reasons: Sequence[str]
    questions: Sequence[str]
    warnings: Sequence[str]
    _description: str

    def summary(self) -> str:
        """Describe the columns, the data that the plan analyses, and the reasons and questions."""
        rows = [
            (excerpt(row["column"]), f"{row['values']:,}", row["seems"], row["holds"], row["use"])
            for row in self.columns.rows()
        ]
        header = ("column", "values", "seems to be", "holds", "use")
        sections = [format_table(header, rows, text_from=2), self._description]
        for title, lines in (("Choices", self.reasons), ("Questions for you", self.questions)):
            sections += ["\n".join([title, *map(as_item, lines)])] * bool(lines)
        return "\n\n".join(sections)

    def __repr__(self) -> str:
        keywords = ", ".join(f"{name}={value!r}" for name, value in self.options.items())
        return f"{self.summary()}\n\nOptions for fit: {keywords}"


def as_item(line: str) -> str:
    """One entry of a list. It is not wrapped within a word, so that names can be copied."""
    style: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill(line, 100, initial_indent="- ", subsequent_indent="  ", **style)
