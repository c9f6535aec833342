"""Take it away: the scenario, the results folder and the report, and the command for the same."""

import io
import shutil
import zipfile
from collections.abc import AsyncIterator, Callable
from functools import partial
from pathlib import Path

from htmltools import Tag, TagList, tags
from shiny import Outputs, render, ui

from hiv2sim.browser import desk, views
from hiv2sim.browser.questions import Forecast, WhatIf
from hiv2sim.browser.tab import Tab
from hiv2sim.scenarios.files.toml_files import to_toml

_LABELS = {"scenario": "Scenario", "folder": "Results folder (zip)", "report": "Report"}


def layout() -> Tag:
    return ui.div(ui.output_ui("take_what_if"), ui.output_ui("take_forecast"), class_="p-3")


def _offer(title: str, kind: str, command: str, advice: str) -> TagList:
    buttons = (ui.download_button(f"{kind}_{what}", label) for what, label in _LABELS.items())
    return TagList(
        tags.h2(title),
        tags.div(*buttons, class_="buttons"),
        tags.p(advice),
        tags.pre(command, id=f"{kind}_command", tabindex="0"),
    )


class Folders:
    """The results folder of the question last downloaded, of each kind."""

    def __init__(self, place: Path) -> None:
        self._place = place
        self._holds: dict[str, object] = {}

    def _written(self, asked: WhatIf | Forecast) -> Path:
        name = "run" if isinstance(asked, WhatIf) else "fit"
        folder = self._place / name
        if self._holds.pop(name, None) is not asked:
            shutil.rmtree(folder, ignore_errors=True)
            if isinstance(asked, WhatIf):
                asked.run(out=folder)
            else:
                asked.fit.save(folder)
        self._holds[name] = asked
        return folder

    def scenario(self, asked: WhatIf | Forecast) -> bytes:
        scenario = asked.scenario if isinstance(asked, WhatIf) else asked.fit.uncertain_scenario
        return to_toml(scenario).encode()

    def report(self, asked: WhatIf | Forecast) -> bytes:
        return (self._written(asked) / "report.html").read_bytes()

    def folder(self, asked: WhatIf | Forecast) -> bytes:
        folder, content = self._written(asked), io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(folder.rglob("[!.]*")):
                archive.write(path, path.relative_to(self._place))
        return content.getvalue()


def server(output: Outputs, tab: Tab) -> None:
    folders = Folders(tab.folder)

    def download(
        name: str,
        filename: str,
        asked: Callable[[], WhatIf | Forecast | None],
        content: Callable[[WhatIf | Forecast], bytes],
    ) -> None:
        @output(id=name)
        @render.download_button(filename=filename)
        async def _() -> AsyncIterator[bytes]:
            question = asked()
            done = await desk.do(partial(content, question), tab.folder) if question else None
            if not (done and done.value):
                reason = done.error if done else "There is nothing to download yet."
                ui.notification_show(reason, type="error", duration=None)
                raise RuntimeError(reason)  # The browser then shows the download as failed.
            yield done.value

    for kind, asked, scenario_file in (
        ("run", tab.what_if, "scenario.toml"),
        ("fit", tab.forecast, "scenario-uncertain.toml"),
    ):
        download(f"{kind}_scenario", scenario_file, asked, folders.scenario)
        download(f"{kind}_folder", f"{kind}.zip", asked, folders.folder)
        download(f"{kind}_report", f"{kind}-report.html", asked, folders.report)

    @render.ui
    def take_what_if() -> TagList:
        if tab.stale():
            return TagList(tags.h2("What if"), views.waiting())
        if not (asked := tab.what_if()):
            return TagList(tags.h2("What if"), tags.p("It has no answer yet."))
        where = "" if isinstance(asked.source, str) else ", beside the downloaded scenario"
        advice = f"The folder and the report take a few seconds. For the same numbers, run{where}:"
        return _offer(f"What if: {asked.label}", "run", asked.command(), advice)

    @render.ui
    def take_forecast() -> TagList:
        if not (forecast := tab.forecast()):
            return TagList(tags.h2("My surveys"), tags.p("No forecast has been made yet."))
        surveys, advice = forecast.surveys, "For the same numbers, run, beside your file:"
        return _offer(f"My surveys: {surveys.file.name}", "fit", surveys.command(), advice)
