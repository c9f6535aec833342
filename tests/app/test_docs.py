"""The examples in the docs run, and what the docs list is complete."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

import hiv2sim

CHECKOUT = Path(__file__).parents[2]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
VILLAGE_PAGES = [
    page
    for page in PAGES
    if not page.name.startswith(("partnerships", "risk", "second", "art", "countries", "app"))
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", VILLAGE_PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run(page, cli, monkeypatch):
    # Other tests draw the figures, which would take most of the time here.
    monkeypatch.setattr("hiv2sim.report.frame.save_figures", lambda *_: {})
    shutil.copytree(CHECKOUT / "docs" / "example", "docs/example")
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("hiv2sim "):
            outcome = cli(*shlex.split(line, comments=True)[1:])
            assert outcome.status == 0, outcome.err
    for code in blocks(page, "python"):
        exec(code, {"__name__": "example"})
    for text in blocks(page, "toml"):
        Path("example.toml").write_text(text, encoding="utf-8")
        assert hiv2sim.scenario("example.toml").name == "example"


def test_solara_steps_a_village_and_resets_it_to_the_same_scenario(monkeypatch):
    import ipyvuetify
    import solara

    built, build = [], hiv2sim.Village._admit_cohort
    monkeypatch.setattr(
        hiv2sim.Village, "_admit_cohort", lambda own, *rest: built.append(own) or build(own, *rest)
    )
    (code,) = blocks(CHECKOUT / "docs" / "mesa.md", 'python title="viz.py"')
    exec(code, names := {})
    _, screen = solara.render(solara.AppLayout(children=[names["page"]]), handle_error=False)
    first = built[0]
    for label, village_year in (("Step", 2008), ("Step", 2009), ("Reset", 2007), ("Step", 2008)):
        screen.find(ipyvuetify.Btn, children=[label]).widget.click()
        assert built[-1].year == village_year
    assert built[-1] is not first
    assert built[-1].parameters.population.adults == 1000
    screen.close()


def test_the_readme_shows_what_the_default_run_prints():
    assert blocks(CHECKOUT / "README.md", "text")[0].strip() == str(hiv2sim.run())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_key_column_and_public_name_is_documented(caio, simulate):
    for page, names in {
        "scenarios.md": [key for key, _, _ in caio.parameters()],
        "outputs.md": simulate(1).replicates,
        "python.md": hiv2sim.__all__,
    }.items():
        text = (CHECKOUT / "docs" / page).read_text("utf-8")
        assert [name for name in names if f"`{name}" not in text] == []


def test_every_package_is_shipped():
    setup = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    found = {
        ".".join([name, *path.parent.relative_to(CHECKOUT / folder).parts])
        for name, folder in setup["package-dir"].items()
        for path in (CHECKOUT / folder).rglob("__init__.py")
    }
    assert found == set(setup["packages"])
