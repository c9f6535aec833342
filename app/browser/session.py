"""The page, with its four parts."""

from importlib.resources import files

from htmltools import HTML, Tag, tags
from shiny import App, Inputs, Outputs, Session, ui

from hiv2sim.browser import desk, last_people, surveys, take_away, what_if
from hiv2sim.browser.questions import WhatIf
from hiv2sim.browser.tab import Tab
from hiv2sim.scenarios.model import model_named


def _page() -> Tag:
    style, script = (
        HTML((files("hiv2sim.browser") / name).read_text("utf-8"))
        for name in ("app.css", "slider.js")
    )
    return ui.page_navbar(
        ui.nav_panel("What if", what_if.layout()),
        ui.nav_panel("My surveys", surveys.layout()),
        ui.nav_panel(last_people.TITLE, last_people.layout()),
        ui.nav_panel("Take it away", take_away.layout()),
        ui.head_content(tags.link(rel="icon", href="data:,"), tags.style(style)),
        footer=tags.script(script),
        title="hiv2sim",
        id="part",
        lang="en",
        padding=0,
    )


def _server(inputs: Inputs, outputs: Outputs, session: Session) -> None:
    tab = Tab(session)
    what_if.server(inputs, tab)
    surveys.server(inputs, session, tab)
    last_people.server(inputs, tab)
    take_away.server(outputs, tab)


def _warm_up() -> None:
    model_named("village").prepare(None)
    what_if.answer_of(WhatIf("caio", {}), None, 1)


def shiny_app() -> App:
    page = _page()
    desk.start(_warm_up)
    return App(page, _server)
