"""How soon the app answers a slider, and whether its memory grows, in headless Chromium.

    python benchmarks/app.py [--moves N] [--picture FILE]

`--picture` only saves the README's picture. The exit status is 1 if a target is missed.
"""

import argparse
import os
import re
import shutil
import statistics
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
from playwright.sync_api import sync_playwright

FIRST_SECONDS, FINISHED_SECONDS, GROWTH = 1, 4, 1.05
TIMED_MOVES = 7
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def opened():
    command = [sys.executable, "-m", "hiv2sim", "app", "--no-browser", "--port", "0"]
    chromium = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
                page = browser.new_page(viewport={"width": 1280, "height": 680})
                page.set_default_timeout(120_000)
                page.goto(re.search(r"http\S+", server.stdout.readline())[0])
                wait_for(page, "done")
                yield server, page
        finally:
            server.terminate()


def wait_for(page, *states):
    script = "states => states.includes(document.querySelector('.status')?.dataset.state)"
    page.wait_for_function(script, arg=states, polling=10)


def move(page, number):
    """Each number is a new scenario. Return once its first answer, figures included, is shown."""
    page.evaluate("document.querySelector('#what_if_answer .answer').dataset.old = true")
    page.locator("#therapy").fill(str(15 + number % 85))
    page.locator("#partners").fill(str(100 + 5 * (number // 85)))
    page.wait_for_function("() => !document.querySelector('[data-old]')", polling=10)
    wait_for(page, "working", "done")


def main(moves):
    with opened() as (server, page):
        first, finished, memory = [], [], []
        for number in range(moves):
            start = time.perf_counter()
            move(page, number)
            if number < TIMED_MOVES:
                first.append(time.perf_counter() - start)
                wait_for(page, "done")
                finished.append(time.perf_counter() - start)
            memory.append(server.memory_info().rss / 2**20)
    quarter = moves // 4
    early, late = max(memory[:quarter]), max(memory[-quarter:])
    first, finished = statistics.median(first), statistics.median(finished)
    print(f"First answer: {first:.2f} s (target about {FIRST_SECONDS})")
    print(f"Finished answer: {finished:.2f} s (target about {FINISHED_SECONDS})")
    print(f"Memory in the first and last {quarter} of {moves} moves: {early:.0f}, {late:.0f} MB")
    in_time = first < 1.1 * FIRST_SECONDS and finished < 1.1 * FINISHED_SECONDS
    return 0 if in_time and late < GROWTH * early else 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moves", type=int, default=200)
    parser.add_argument("--picture", metavar="FILE")
    options = parser.parse_args()
    if not options.picture:
        sys.exit(main(options.moves))
    with opened() as (_, page):
        page.screenshot(path=options.picture)
