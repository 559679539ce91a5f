from unittest.mock import patch

from hypothesis import given
from hypothesis import strategies as st

from gptem.data.readers.tables import text_columns
from gptem.data.readers.tables.text_columns import is_text

CELLS = [
    "1",
    "-2.5",
    "1e3",
    "1.234",
    0.5,
    "",
    "NA",
    "?",
    "-999",
    "nd",
    "ND",
    "1,2",
    "3; 4",
    "−1",
    "a",
]


@given(
    st.sampled_from(["mass", "refs"]),
    st.lists(st.sampled_from(CELLS), max_size=5),
    st.lists(st.sampled_from(["-999", "Nd", "1,2"]), max_size=2),
)
def test_the_quick_test_for_numbers_never_changes_the_answer(heading, cells, missing):
    with patch.object(text_columns, "_has_only_plain_numbers", return_value=False):
        expected = is_text(heading, cells, missing)
    assert is_text(heading, cells, missing) == expected


def test_plain_numbers_and_missing_marks_are_not_parsed():
    with patch.object(text_columns, "given_cells", side_effect=AssertionError):
        assert not is_text("mass", ["1.5", "-2e3", 4.0, "", "NA", "ND"], ["nd"])
