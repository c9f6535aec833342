"""What if: move a few things, and see the answer follow."""

from functools import partial
from typing import Any

from htmltools import Tag, TagList, tags
from shiny import Inputs, reactive, render, ui

import hiv2sim
from hiv2sim.browser import desk, views
from hiv2sim.browser.questions import (
    LEVERS,
    OWN,
    Lever,
    WhatIf,
    base_of,
    size_of,
    village_scenarios,
    what_if,
)
from hiv2sim.browser.tab import Tab
from hiv2sim.report import comparison
from hiv2sim.report.page import Block, Table, Text
from hiv2sim.report.village import run as report
from hiv2sim.report.wording import outcome_table

_PINNED, _NOW = "the pinned scenario", "this scenario"
_FIRST_START = "On a new machine, the model is first compiled, in up to half a minute."
STAGES = (200, 1000, 5000)
"""Replicates. The last is the command's own number."""


def _slider(key: str, lever: Lever, value: float) -> Tag:
    """`slider.js` binds it."""
    limits: dict[str, Any] = {
        "min": lever.low,
        "max": lever.high,
        "step": lever.step,
        "value": value,
    }
    return tags.div(
        tags.label(lever.label, for_=key),
        tags.b(f"{value:g}", aria_hidden="true"),
        tags.input(limits, id=key, type="range", autocomplete="off"),
        class_="lever",
    )


def layout() -> ui.CardItem:
    caio = village_scenarios()["caio"]
    controls = ui.sidebar(
        ui.input_select("scenario", "Scenario", list(village_scenarios())),
        ui.input_numeric("adults", "Adults", size_of(caio), min=1, step=1),
        *(_slider(key, lever, lever.start(caio)) for key, lever in LEVERS.items()),
        ui.div(
            ui.input_action_button("pin", "Pin to compare", class_="btn-sm"),
            ui.input_action_button("restore", "Undo moves", class_="btn-sm"),
            class_="buttons",
        ),
        width=300,
        gap="0.3rem",
        padding="0.7rem",
    )
    return ui.layout_sidebar(
        controls, ui.output_ui("what_if_status"), ui.output_ui("what_if_answer")
    )


def answer_of(asked: WhatIf, pinned: WhatIf | None, replicates: int) -> TagList:
    if pinned is None or pinned == asked:
        results = asked.run(replicates=replicates)._results
        blocks: list[Block] = [Table(outcome_table(results)), *report.main_plots(results)[::-1]]
        answer = report.answer(results)
    else:
        both = (q.scenario.changed({"name": n}) for n, q in ((_PINNED, pinned), (_NOW, asked)))
        paired = hiv2sim.compare(*both, replicates=replicates, engine=asked.engine or pinned.engine)
        runs, results = paired._runs, paired._runs[_NOW]
        blocks = [
            Table(comparison.results_table(runs)),
            *reversed(paired._page.plots.values()),
            Table(comparison.differences_table(runs, paired.table)),
            Table(comparison.settings_that_differ(runs), "What differs", folded=True),
        ]
        answer = f"{report.answer(results)} {paired._page.answer}"
    if "risk.high_share" in asked.settings:
        blocks.append(Text("Transmission was refitted to the surveys, with this core group."))
    return views.page_part(answer, [*blocks, Text(report.caution(results))])


def server(inputs: Inputs, tab: Tab) -> None:
    status: reactive.Value[TagList] = reactive.Value(TagList())
    answer: reactive.Value[TagList] = reactive.Value(TagList())
    pinned: reactive.Value[WhatIf | None] = reactive.Value(None)
    work = tab.line_of_work()

    def settled(asked: WhatIf | None) -> list[tuple["reactive.Value[Any]", object]]:
        return [(tab.what_if, asked), (tab.stale, False)]

    async def follow(ask: "partial[WhatIf]", other: WhatIf | None) -> None:
        asked = await desk.do(ask, tab.folder)
        done: desk.Done[Any] = asked
        for replicates in STAGES if asked.value else ():
            assert asked.value
            done = await desk.do(partial(answer_of, asked.value, other, replicates), tab.folder)
            if done.error:
                break
            final = replicates == STAGES[-1]
            words = f"{asked.value.label}: {replicates:,} replicates"
            words += "." if final else " so far, of 5,000…"
            words += f" Pinned: {other.label}." if other else ""
            note = views.status(words, "done" if final else "working")
            notes = TagList(note, views.messages(asked), views.messages(done, asked.warnings))
            await desk.show((status, notes), (answer, done.value), *settled(asked.value))
        if done.error:
            notes = TagList(views.status("No answer", "stopped"), views.messages(done))
            await desk.show((status, notes), (answer, TagList()), *settled(None))

    @reactive.effect
    def _ask() -> None:
        name, adults = inputs.scenario(), inputs.adults()
        forecast = tab.forecast() if name == OWN else None
        levers = {key: inputs[key]() for key in LEVERS}
        with reactive.isolate():
            why = "What is shown is from before." if any(status()) else _FIRST_START
        status.set(TagList(views.status(f"Working… {why}", "stale")))
        tab.stale.set(True)
        work.start(follow(partial(what_if, name, forecast, adults, levers), pinned()))

    @reactive.calc
    def base() -> Any:
        name = inputs.scenario()
        known = name in village_scenarios() or (name == OWN and tab.forecast())
        return base_of(name if known else "caio", tab.forecast() if name == OWN else None)

    @reactive.effect
    @reactive.event(base, inputs.restore, ignore_init=True)
    def _restore() -> None:
        ui.update_numeric("adults", value=size_of(base()))
        for key, lever in LEVERS.items():
            start = lever.start(base())
            ui.update_slider(key, value=start, max=max(lever.high, start))

    @reactive.effect
    @reactive.event(tab.forecast)
    def _offer_own() -> None:
        ui.update_select(
            "scenario", choices=[*village_scenarios(), OWN], selected=inputs.scenario()
        )

    @reactive.effect
    @reactive.event(inputs.pin)
    def _pin() -> None:
        pinned.set(None if pinned() else tab.what_if())
        ui.update_action_button("pin", label="Unpin" if pinned() else "Pin to compare")

    @render.ui
    def what_if_status() -> TagList:
        return status()

    @render.ui
    def what_if_answer() -> TagList:
        return answer()
