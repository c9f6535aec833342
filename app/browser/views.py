"""Results as pieces of the page. All text goes through the reports' templates, which escape it."""

from collections.abc import Iterable, Sequence
from typing import Any

from htmltools import HTML, Tag, TagList, tags

from hiv2sim.browser.desk import Done
from hiv2sim.report.frame import blocks_html
from hiv2sim.report.page import Block


def page_part(answer: str, blocks: Sequence[Block]) -> TagList:
    return TagList(tags.p(answer, class_="answer") if answer else None, HTML(blocks_html(blocks)))


def messages(done: Done[Any], leave_out: Iterable[str] = ()) -> TagList:
    told = set(leave_out)
    return TagList(
        tags.p(done.error, class_="refusal", role="alert") if done.error else None,
        *(tags.p(each, class_="caution") for each in done.warnings if each not in told),
    )


def waiting() -> TagList:
    """In place of anything that rests on the scenario under What if, while that is changing."""
    return TagList(status("Waiting for the scenario under What if…", "stale"))


def status(text: str, state: str) -> Tag:
    """`state` is stale, working, done or stopped."""
    return tags.p(text, {"data-state": state}, class_="status", role="status")
