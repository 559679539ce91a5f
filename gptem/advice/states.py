"""Which traits have states, and whether those are in order."""

import re
from collections.abc import Sequence

from gptem.advice.plan import KINDS, Plan
from gptem.advice.survey import STATES, Column
from gptem.data.column_kinds import Kind
from gptem.data.headings import words_of
from gptem.data.readers.numbers import PLAIN_NUMBER
from gptem.data.wording import comma_list

# Nominal traits are suggested only while the graph stays small enough for every flip to be exact.
_MOST_COLUMNS = 15
_UNORDERED = {"code", "type", "mode", "category", "diet", "habitat", "guild", "colour", "color"}
_INTERVAL = re.compile(rf"[(\[]({PLAIN_NUMBER.pattern}|-Inf), ?[^,]+[)\]]")  # as R's cut writes
# Each scale runs from low to high. Words that a bar joins have the same rank.
_SCALES = (
    "none|absent, very small|tiny|very low|very short, "
    "small|low|short|few|weak|slow|narrow|shallow|thin|light|poor|s, "
    "medium|intermediate|moderate|mid|middle|med|m, "
    "large|high|long|many|strong|fast|wide|deep|thick|heavy|big|tall|rich|l, "
    "very large|huge|giant|very high|very long|xl",
    "absent|none|lost, vestigial|rudimentary, reduced|partial, present|full|complete|developed",
    "never|none|absent, rare|rarely, occasional|occasionally|sometimes|uncommon, "
    "common|often|frequent|frequently, abundant|usually, always",
    "no|none|absent, facultative, obligate",
    "sedentary|resident, partial|partially migratory|partial migrant, migratory|migrant|full",
    "altricial, semi altricial|semialtricial, semi precocial|semiprecocial, precocial",
    "lc|least concern, nt|near threatened, vu|vulnerable, en|endangered, "
    "cr|critically endangered, ew|extinct in the wild, ex|extinct",
)


def declare_states(plan: Plan) -> None:
    """Make each trait with a few states binary, ordinal or nominal, unless it has a kind."""
    free = [c for c in plan.traits if c.kind in STATES and not plan.is_in(c, *KINDS, "log")]
    free = [column for column in free if not plan.is_in(column, "floor", "ceiling")]
    nominal = [column for column in free if _kind_of(column) == "nominal"]
    if len(plan.traits) + sum(len(column.states) - 2 for column in nominal) > _MOST_COLUMNS:
        for column in nominal:
            if not plan.is_asked_for(column) and len(plan.traits) > 2:
                plan.leave_out(
                    column,
                    "Each state would add to the graph, which is large already. Is one of these "
                    "part of your question? Then name it in --nominal or --groups.",
                )
    for column in (c for c in free if c in plan.traits and _kind_of(c) != c.declared):
        kind, is_coded = _kind_of(column), column.kind is Kind.CODED
        if kind == "binary":
            plan.add(kind, column.name, "There are two states.")
        elif is_coded:
            other = "nominal" if kind == "ordinal" else "ordinal"
            order = "in order" if kind == "ordinal" else "without an order"
            plan.add(kind, column.name, f"Are the codes {order}? If not, use --{other}.")
        elif kind == "ordinal":
            order = comma_list(_in_order(column.states))
            plan.add(kind, column.name, "The words have an order.", order)
        else:
            plan.add(kind, column.name, "Are the states without an order? If not, use --ordinal.")


def _kind_of(column: Column) -> str:
    if column.declared == "ordinal" or len(column.states) == 2:
        return column.declared or "binary"
    if "=" in column.name:  # --ordinal would split such a name
        return "nominal"
    if column.kind is Kind.CODED:
        return "nominal" if _UNORDERED.intersection(words_of(column.name)[-1:]) else "ordinal"
    return "ordinal" if _in_order(column.states) else "nominal"


def _in_order(states: Sequence[str]) -> list[str]:
    """The states from low to high if they are intervals or on one known scale, and else none."""
    starts = [_INTERVAL.fullmatch(state) for state in states]
    if all(starts):
        return [found[0] for found in sorted(filter(None, starts), key=lambda x: float(x[1]))]
    for scale in _SCALES:
        rank = {word: k for k, words in enumerate(scale.split(", ")) for word in words.split("|")}
        ranks = {rank.get(" ".join(words_of(state)), -1): state for state in states}
        if len(ranks) == len(states) and -1 not in ranks:
            return [ranks[k] for k in sorted(ranks)]
    return []
