import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.text import Annotation

import gptem
from tests.support import INPUTS, cycle

pytestmark = pytest.mark.filterwarnings("ignore::gptem.GptemWarning")


@pytest.fixture
def ax():
    return Figure(figsize=(10, 5)).add_subplot()


def test_a_model_is_drawn_with_an_arrow_to_the_right_for_each_link(ax):
    analysis = gptem.Analysis(INPUTS / "clean.csv", INPUTS / "clean.nwk", pagel_lambda="estimate")
    gptem.plot_model(analysis.model, analysis.scheduler, ax)
    ends = [(text.anncoords, text.xycoords) for text in ax.texts if isinstance(text, Annotation)]
    assert {(source.get_text(), target.get_text()) for source, target in ends} == {
        ("EdgeFlip", "graph"),
        ("EdgeFlip", "precision"),
        ("ReflectingWalk(pagel_lambda)", "pagel_lambda"),
        ("graph", "graph prior"),
        ("graph", "precision prior"),
        ("precision", "precision prior"),
        ("precision", "brownian motion"),
        ("pagel_lambda", "pagel_lambda_prior"),
        ("pagel_lambda", "PagelTree"),
        ("PagelTree", "scatter"),
        ("scatter", "brownian motion"),
    }
    assert all(source.get_position()[0] < target.get_position()[0] for source, target in ends)
    ax.figure.draw_without_rendering()


def test_a_path_visits_the_rows_of_its_graphs(ax):
    empty, ring, full = np.zeros((4, 4), bool), cycle(4), ~np.eye(4, dtype=bool)
    gptem.plot_graph_path(
        [empty, ring, ring, full, ring, empty], ["a$", "b$", "c", "d"], ax, most=2
    )
    assert list(ax.lines[0].get_ydata()[:-1]) == [1, 0, 0, 2, 0, 1]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["50%", "33%", "17%"]
    drawn = [c for cell in ax.child_axes for c in cell.collections if isinstance(c, LineCollection)]
    assert [len(lines.get_segments()) for lines in drawn] == [4, 0]
    ax.figure.draw_without_rendering()
    with pytest.raises(gptem.InputError, match="one chain"):
        gptem.plot_graph_path(np.zeros((2, 5, 4, 4)))
