"""My surveys: drop a file, see what was read, mend that with menus, and get the forecast."""

from contextlib import chdir
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, cast

import pandas as pd
from htmltools import Tag, TagList, tags
from shiny import Inputs, Session, reactive, render, ui

from hiv2sim.browser import desk, views
from hiv2sim.browser.questions import Forecast, Surveys
from hiv2sim.browser.tab import Tab
from hiv2sim.browser.uploads import Menus, Upload, menus_of, take_in
from hiv2sim.data.surveys import Choices, read_community
from hiv2sim.data.tables.layouts import OUTCOMES, SURVEYS
from hiv2sim.report.page import Block, Table, Text

_USUAL_COLUMNS = ("year", "age_group", "positive", "tested")
_MAY_BE_GIVEN = {"year": "Year, as 2016", "age_group": "Ages, as 15-49"}
_AS_FOUND, _NONE = "found", "none"
_FLAGS_AS_MENUS = "Here, the menus on the left do the work of --column, --value and --where."
_MOST_ROWS = 500
_WELCOME: tuple[str, list[Block]] = (
    "Give a table of HIV-2 surveys, as you saved it: CSV, Excel or ODS. One survey is enough.",
    [
        Table(
            pd.DataFrame([(2015, "15-49", 38, 2100)], columns=list(_USUAL_COLUMNS)),
            "An invented example. Headers may also be in Portuguese or French.",
        ),
        Text("The file stays on this machine."),
    ],
)


def layout() -> ui.CardItem:
    controls = ui.sidebar(
        ui.input_file("file", "Survey file", placeholder="Drop it here", button_label="Choose…"),
        ui.input_numeric(
            "population",
            "Adults of the whole place, at its last survey (--population)",
            cast(float, None),
            min=1,
        ),
        ui.input_action_button("forecast", "Forecast", class_="btn-primary"),
        ui.output_ui("sheets"),
        ui.output_ui("menus"),
        width=300,
        gap="0.3rem",
        padding="0.7rem",
    )
    shown = ("upload_messages", "forecast_status", "forecast_answer", "rows_read")
    return ui.layout_sidebar(controls, *map(ui.output_ui, shown))


def _rows_read(surveys: Surveys) -> TagList:
    with chdir(surveys.file.parent):
        found, _ = read_community(surveys.file.name, None, surveys.choices)
    rows = found.ledger.table()
    used = int(rows["used"].sum())
    caption = ""
    if len(rows) > _MOST_ROWS:
        caption = f"{_MOST_ROWS} rows, the used first. observations.csv in the download has all."
        rows = rows.sort_values("used", ascending=False, kind="stable").head(_MOST_ROWS)
    cells = rows.assign(used=rows["used"].map({True: "yes", False: "no"})).round(2)
    cells = cells.astype("string").fillna("")
    table = Table(cells.loc[:, cells.ne("").any()], caption)
    title = f"{surveys.file.name}: {used:,} of {len(found.ledger.entries):,} rows are used."
    return views.page_part(title, [*(Text(each, caution=True) for each in found.warnings), table])


def _forecast(surveys: Surveys) -> tuple[Forecast, TagList]:
    fit = surveys.fit()
    return Forecast(surveys, fit), views.page_part(fit._page.answer, fit._page.blocks)


def _menus_layout(menus: Menus, serial: int) -> TagList:
    """Options are numbered, so that the file's own words are only ever labels."""

    def column(ours: str) -> Tag:
        found = menus.recognised.get(ours)
        choices = {_AS_FOUND: f"{found} (recognised)" if found else "(not found)", _NONE: "(none)"}
        choices |= {str(at): header for at, header in enumerate(menus.headers)}
        return ui.input_select(f"column_{serial}_{ours}", ours, choices)

    filters = [
        tags.details(
            tags.summary(header),
            ui.input_checkbox_group(
                f"where_{serial}_{at}", None, {str(n): value for n, value in enumerate(values)}
            ),
        )
        for at, (header, values) in enumerate(menus.values.items())
    ]
    outcome = next((ours for ours in OUTCOMES if ours in menus.recognised), "positive")
    usual = [outcome if ours == "positive" else ours for ours in _USUAL_COLUMNS]
    others = (column(ours) for ours in SURVEYS.headers if ours not in usual)
    given = (ui.input_text(f"value_{serial}_{ours}", text) for ours, text in _MAY_BE_GIVEN.items())
    return TagList(
        tags.h2("Which column is which"),
        *map(column, usual),
        tags.details(tags.summary("Other columns"), *others),
        tags.details(tags.summary("What the file lacks"), *given),
        TagList(tags.h2("Use only rows with"), *filters) if filters else None,
    )


def _choices(inputs: Inputs, menus: Menus, serial: int, sheet: str) -> Choices:
    def chosen(name: str) -> Any:
        return inputs[name]() if inputs[name].is_set() else None

    headers = {str(at): header for at, header in enumerate(menus.headers)} | {_NONE: ""}
    columns = {
        ours: headers.get(str(chosen(f"column_{serial}_{ours}"))) for ours in SURVEYS.headers
    }
    where = {"sheet": [sheet] * bool(sheet)}
    for at, (header, values) in enumerate(menus.values.items()):
        ticked = chosen(f"where_{serial}_{at}") or ()
        where[header] = [value for n, value in enumerate(values) if str(n) in ticked]
    given = {ours: str(chosen(f"value_{serial}_{ours}") or "").strip() for ours in _MAY_BE_GIVEN}
    return Choices(
        {ours: header for ours, header in columns.items() if header is not None},
        {header: values for header, values in where.items() if values},
        {ours: value for ours, value in given.items() if value},
    )


def server(inputs: Inputs, session: Session, tab: Tab) -> None:
    upload: reactive.Value[Upload | None] = reactive.Value(None)
    opened: reactive.Value[tuple[Path, str, Menus, int] | None] = reactive.Value(None)
    refusal, rows, status, answer = (reactive.Value(TagList()) for _ in range(4))
    taking, reading, fitting = (tab.line_of_work() for _ in range(3))
    serials = count()
    uploads = Path(session._file_upload_manager._basedir)  # type: ignore[attr-defined]

    async def take(sent: Any) -> None:
        done = await desk.do(partial(take_in, sent, uploads, tab.folder), tab.folder)
        kept = [(upload, done.value)] if done.value else []  # A wrong file replaces nothing.
        await desk.show((refusal, views.messages(done)), *kept)

    async def open_sheet(file: Path, sheet: str) -> None:
        done = await desk.do(partial(menus_of, file, sheet), tab.folder)
        found = done.value and (file, sheet, done.value, next(serials))
        await desk.show((opened, found), (rows, views.messages(done)))

    async def read(surveys: Surveys) -> None:
        done = await desk.do(partial(_rows_read, surveys), tab.folder)
        hint = tags.p(_FLAGS_AS_MENUS) if " --" in done.error else None
        await desk.show((rows, TagList(views.messages(done), hint, done.value)))

    async def fit(surveys: Surveys) -> None:
        done = await desk.do(partial(_forecast, surveys), tab.folder)
        if not done.value:
            stopped = TagList(views.status("No forecast", "stopped"), views.messages(done))
            await desk.show((status, stopped))
            return
        forecast, shown = done.value
        words = "This forecast is also a scenario under What if, and can be taken away."
        others = views.messages(done, leave_out=forecast.fit.summary["warnings"])
        notes = TagList(views.status(words, "done"), others)
        await desk.show((status, notes), (answer, shown), (tab.forecast, forecast))

    @reactive.effect
    @reactive.event(inputs.file)
    def _take() -> None:
        taking.start(take(inputs.file()))

    @reactive.effect
    def _open() -> None:
        if given := upload():
            sheets = {str(at): name for at, name in enumerate(given.sheets)}
            sheet = sheets.get(str(inputs.sheet()), given.sheets[0]) if sheets else ""
            reading.start(open_sheet(given.file, sheet))

    @reactive.calc
    def asked() -> Surveys | None:
        if not (state := opened()):
            return None
        file, sheet, menus, serial = state
        return Surveys(file, _choices(inputs, menus, serial, sheet), inputs.population())

    @reactive.effect
    def _read() -> None:
        """A forecast is shown only beside the choices that it came from."""
        surveys = asked()
        fitting.cancel()
        status.set(TagList())
        answer.set(TagList())
        if surveys:
            reading.start(read(surveys))

    @reactive.effect(priority=-1)
    @reactive.event(inputs.forecast)
    def _fit() -> None:
        if not (surveys := asked()):
            status.set(TagList(views.status("Choose a survey file first.", "stopped")))
            return
        status.set(TagList(views.status("Fitting and forecasting…", "working")))
        fitting.start(fit(surveys))

    @render.ui
    def sheets() -> Tag | None:
        names = given.sheets if (given := upload()) else []
        choices = {str(at): name for at, name in enumerate(names)}
        return ui.input_select("sheet", "Sheet", choices) if names else None

    @render.ui
    def menus() -> TagList | None:
        return _menus_layout(*state[2:]) if (state := opened()) else None

    @render.ui
    def upload_messages() -> TagList:
        given = upload() if any(refusal()) else None
        return TagList(refusal(), tags.p(f"{given.file.name} is still in use.") if given else None)

    @render.ui
    def forecast_status() -> TagList:
        return status()

    @render.ui
    def forecast_answer() -> TagList:
        return answer()

    @render.ui
    def rows_read() -> TagList:
        return rows() if upload() else views.page_part(*_WELCOME)
