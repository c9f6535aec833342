"""Results in a notebook, in a user's own figure, and under a user's own style."""

import re
from itertools import pairwise
from pathlib import Path

import matplotlib.pyplot as plt
import nbclient
import nbformat
import pytest
from matplotlib.text import Text

import hiv2sim
from hiv2sim.report.frame import write_page
from hiv2sim.report.page import Page

README = (Path(__file__).parents[2] / "README.md").read_text("utf-8")
DOCS = Path(__file__).parents[2] / "docs"
NAME = "<script>$5 & $6"


@pytest.fixture(scope="module")
def results():
    return hiv2sim.run(replicates=20, jobs=1, settings={"name": NAME})


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def test_the_readmes_example_shows_one_figure_a_plot_in_a_real_kernel(monkeypatch, tmp_path):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    figures_by_cell = {
        re.search(r"```python\n(.*?)```", README, re.S)[1]: 1,
        "results.plot('milestones');": 1,
        "import matplotlib.pyplot as plt; plt.plot([2, 1]);": 1,
        "results.plot('by-age'); results.plot()": 2,
        "results.plot(ax=plt.subplots()[1])": 1,
        "results": 0,
    }
    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, figures_by_cell)))
    nbclient.NotebookClient(book, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [[output.get("data", {}) for output in cell.outputs] for cell in book.cells]
    images = [sum("image/png" in data for data in cell) for cell in shown]
    assert images == list(figures_by_cell.values())
    assert re.search(r"<td[^>]*>HIV-2 dies out</td>", shown[-1][0]["text/html"])


def test_results_show_as_tables_in_which_a_users_text_stays_text(results):
    mine = results.scenario
    for result in (
        results,
        hiv2sim.last(results, engine="compiled"),
        hiv2sim.compare(mine, "caio", replicates=5, jobs=1),
        hiv2sim.validate(mine, replicates=5, jobs=1),
    ):
        html = result._repr_html_()
        assert "<td" in html
        assert "<script" not in html
        assert "&lt;script&gt;$5 &amp; $6" in html


def test_a_plot_stays_within_the_axes_that_it_is_given(results):
    figure, (mine, given) = plt.subplots(2)
    place = given.get_position()
    assert results.plot("last-carriers", ax=given) is given
    results.plot("last-carriers", ax=given)
    panels = figure.axes[1:]
    assert [axes.get_title("left")[0] for axes in panels] == ["a", "b", "c"]
    assert all(place.padded(1e-9).containsy(axes.get_position().y1) for axes in panels)
    assert given.get_legend() is not None
    assert (mine.has_data(), figure.legends, plt.get_fignums()) == (False, [], [figure.number])


def test_each_panel_can_have_an_axes_of_its_own(results):
    _, both = plt.subplots(2)
    results.plot("course", ax=both)
    assert [axes.get_title("left") for axes in both] == ["a  Prevalence", "b  Incidence"]
    with pytest.raises(hiv2sim.InputError, match=r"3 panel.*subplots\(1, 3\)"):
        results.plot("milestones", ax=both)
    with pytest.raises(hiv2sim.InputError, match="must be Matplotlib axes"):
        results.plot(ax=plt.figure())
    with pytest.raises(hiv2sim.InputError, match=r"plot\(ax="):
        results.plot(both[0])


def test_a_saved_report_is_the_same_under_any_style(results, tmp_path):
    page = Page("Title", "Answer", [results._page.plots["extinction-chance"]])
    odd = {"font.family": "serif", "savefig.bbox": "tight", "text.usetex": True}
    for name, style in {"usual": "default", "odd": ["dark_background", odd]}.items():
        (tmp_path / name).mkdir()
        with plt.style.context(style):
            write_page(page, tmp_path / name)
            assert plt.rcParams["text.usetex"] == (name == "odd")
    for file in ("report.html", "figures/extinction-chance.png", "figures/extinction-chance.pdf"):
        assert (tmp_path / "odd" / file).read_bytes() == (tmp_path / "usual" / file).read_bytes()


def test_the_tutorial_runs_and_shows_what_it_prints(monkeypatch, tmp_path):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    stored, book = (nbformat.read(DOCS / "tutorial.ipynb", 4) for _ in range(2))
    nbclient.NotebookClient(book, resources={"metadata": {"path": DOCS}}).execute()

    def shown(each):
        outputs = [output for cell in each.cells for output in cell.get("outputs", [])]
        printed = "".join(output.get("text", "") for output in outputs)
        # Another SciPy may end a search a hair away, and so draw other replicates.
        words = set(re.findall(r"[A-Za-z]{4,}", printed.partition("In replicate")[0]))
        return words - {"none"}, sum("image/png" in output.get("data", {}) for output in outputs)

    assert shown(book) == shown(stored)
    assert shown(book)[1] == 3


def test_long_titles_keep_apart_and_no_prevalence_tick_is_negative():
    settings = {"importation.cases_per_year": 0.05}
    figure = hiv2sim.run(replicates=3, settings=settings).plot("milestones")
    figure.draw_without_rendering()
    titles = figure.findobj(lambda each: isinstance(each, Text) and each.get_text()[1:3] == "  ")
    boxes = [title.get_window_extent() for title in titles]
    assert [right.x0 - left.x1 > 10 for left, right in pairwise(boxes)] == [True, True]
    no_one = hiv2sim.run(replicates=3, settings={"population.hiv2_scale": 0})
    profile = no_one.plot("by-age").axes[1]
    assert min(tick for tick in profile.get_yticks() if tick >= profile.get_ylim()[0]) == 0
    profile.plot([0], [50])
    assert profile.get_ylim()[1] > 50
