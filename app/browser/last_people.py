"""The last people: one Mesa village, year by year, and the life of any carrier."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from htmltools import TagList
from shiny import Inputs, reactive, render, ui

import hiv2sim
from hiv2sim.browser import desk, views
from hiv2sim.browser.questions import WhatIf, size_of
from hiv2sim.browser.tab import Tab
from hiv2sim.data.village.parameters import MAX_YEARS
from hiv2sim.report import lives, stories
from hiv2sim.report.page import Block, Bullets, Heading, Plot
from hiv2sim.report.village.people import by_age_and_state
from hiv2sim.report.wording import counted
from hiv2sim.scenarios.running.parallel import raise_if_stopped
from hiv2sim.scenarios.village.engines import history_so_far

TITLE = "The last people"
_MOST_ADULTS, _LAST_FEW = 30_000, 5
_PAUSE_SECONDS = 0.15


def layout() -> ui.CardItem:
    buttons = {"play": "Play", "step": "One year", "finish": "To the end", "again": "Start again"}
    controls = ui.sidebar(
        ui.p("This is one replicate of the scenario under What if."),
        ui.input_numeric("replicate", "Replicate", 0, min=0, step=1),
        ui.div(*(ui.input_action_button(*each) for each in buttons.items()), class_="buttons"),
        ui.input_select("person", "Whose life", {}),
        width=300,
        gap="0.3rem",
        padding="0.7rem",
    )
    return ui.layout_sidebar(controls, ui.output_ui("village"))


@dataclass(frozen=True)
class Scene:
    shown: TagList
    people: dict[str, str]
    over: bool


class Stage:
    """A village that is being played."""

    def __init__(self) -> None:
        self._village: hiv2sim.Village | None = None
        self._replicate = 0
        self._wanted: deque[tuple[WhatIf | None, Any]] = deque(maxlen=1)

    def ask_for(self, asked: WhatIf | None, replicate: Any) -> None:
        """The next `step` builds it, so that no cancelled task can leave the old one playing."""
        self._wanted.append((asked, replicate))

    def _build(self, asked: WhatIf | None, replicate: Any) -> None:
        self._village = None
        if asked is None:
            raise hiv2sim.InputError("The scenario under What if has no answer. Mend it there.")
        if size_of(asked.scenario) > _MOST_ADULTS:
            raise hiv2sim.InputError(
                f"To play a village, give it at most {_MOST_ADULTS:,} adults under What if."
            )
        self._village = hiv2sim.Village(asked.scenario, seed=1, replicate=replicate)
        self._replicate = int(replicate or 0)

    def step(self, years: int) -> None:
        """Live up to this many years, and stop at the first with no carrier."""
        if self._wanted:
            self._build(*self._wanted.pop())
        for _ in range(years):
            raise_if_stopped()
            if self._village and self._village.running:
                self._village.step()
            if not (self._village and self._village.running and self._village.carriers):
                return

    def scene(self, chosen: str) -> Scene | None:
        if not (village := self._village):
            return None
        history, carriers = history_so_far(village, self._replicate), village.carriers
        ended = not (village.running and carriers)
        people = {str(n): role for n, role in stories.roles(history, _LAST_FEW).items() if ended}
        people |= {str(each.number): f"aged {each.age}" for each in reversed(carriers)}
        if chosen in set(map(str, history.persons["person"])):
            people.setdefault(chosen, "gone")
        chosen = chosen if chosen in people else ""
        person = int(chosen) if chosen else None
        caption = "The adults as the year starts. In (b), each dot is one carrier."
        blocks: list[Block] = [Plot("people", partial(by_age_and_state, village, person), caption)]
        if person is not None:
            story = stories.story(history, person, unfinished=f"{village.year}: still here")
            blocks += [Heading(stories.title(history, person)), Bullets(story)]
            caption = "The chain of infection to this person, from its first known link."
            blocks.append(Plot("chain", partial(lives.chain_to, history, person), caption))
        words = f"{village.year}: {counted(len(carriers), 'carrier')} among"
        shown = views.page_part(f"{words} {counted(len(village.agents), 'adult')}.", blocks)
        labels = {"": "Pick a carrier"} | {n: f"No. {n}: {role}" for n, role in people.items()}
        return Scene(shown, labels, ended)


def server(inputs: Inputs, tab: Tab) -> None:
    stage, work = Stage(), tab.line_of_work()
    shown: reactive.Value[TagList] = reactive.Value(TagList())
    notes: reactive.Value[TagList] = reactive.Value(TagList())
    scene: reactive.Value[Scene | None] = reactive.Value(None)
    playing = reactive.Value(False)
    state: dict[str, Any] = {"built": None, "chosen": ""}

    async def act(action: Callable[[], None], keep_on: bool = False) -> None:
        while True:
            done = await desk.do(action, tab.folder)
            drawn = await desk.do(partial(stage.scene, state["chosen"]), tab.folder)
            keep_on = keep_on and bool(drawn.value and not drawn.value.over and not done.error)
            await desk.show(
                *([(notes, views.messages(done))] if done.error or done.warnings else []),
                (shown, drawn.value.shown if drawn.value else views.messages(drawn)),
                (scene, drawn.value),
                (playing, keep_on),
            )
            if not keep_on:
                return
            await asyncio.sleep(_PAUSE_SECONDS)

    def begin() -> None:
        state.update(built=(tab.what_if(), inputs.replicate()), chosen="")
        notes.set(TagList())
        shown.set(TagList(views.status("Building the village…", "working")))
        scene.set(None)
        stage.ask_for(*state["built"])
        work.start(act(partial(stage.step, 0)))

    @reactive.effect
    def _build() -> None:
        if inputs.part() == TITLE and state["built"] != (tab.what_if(), inputs.replicate()):
            begin()

    reactive.effect(reactive.event(inputs.again)(begin))

    @reactive.effect
    @reactive.event(inputs.step)
    def _step() -> None:
        work.start(act(partial(stage.step, 1)))

    @reactive.effect
    @reactive.event(inputs.finish)
    def _finish() -> None:
        work.start(act(partial(stage.step, MAX_YEARS)))

    @reactive.effect
    @reactive.event(inputs.play)
    def _play() -> None:
        playing.set(not playing())
        work.start(act(partial(stage.step, int(playing())), keep_on=playing()))

    @reactive.effect
    @reactive.event(inputs.person)
    def _pick() -> None:
        if inputs.person() != state["chosen"]:
            state["chosen"] = inputs.person()
            if not playing():
                work.start(act(partial(stage.step, 0)))

    @reactive.effect
    def _label() -> None:
        ui.update_action_button("play", label="Pause" if playing() else "Play")

    @reactive.effect
    def _list_people() -> None:
        now = scene()
        people = now.people if now else {}
        if people != state.get("listed"):
            state["listed"] = people
            ui.update_select("person", choices=people, selected=state["chosen"])

    @render.ui
    def village() -> TagList:
        if tab.stale():
            return views.waiting()
        which = views.status(asked.label, "done") if (asked := tab.what_if()) else None
        return TagList(which, notes(), shown())
