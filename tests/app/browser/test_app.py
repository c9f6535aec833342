"""The app's four parts, in headless Chromium against the real server."""

import http.client
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

import hiv2sim
from hiv2sim.data.text import MAX_FILE_BYTES

expect.set_options(timeout=120_000)

MARKUP = "<img src=x onerror=alert(1)>"
SURVEYS = f"""Ano;Idade;Sitio;Quantos;Vistos
2015;15-49;{MARKUP};9;600
2015;15-49;Sul;50;400
2015;50+;{MARKUP};#REF!;100
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    command = [sys.executable, "-m", "hiv2sim", "app", "--no-browser", "--port", "0"]
    with (
        (folder / "errors").open("w") as errors,
        psutil.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            # Tests started in the background would hand on their deafness to Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process,
    ):
        process.address = re.search(r"http\S+", process.stdout.readline())[0]
        yield process
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    assert "Traceback" not in (folder / "errors").read_text()


@pytest.fixture
def new_tab(server, chromium):
    problems, requests = [], []
    context = chromium.new_context(viewport={"width": 1280, "height": 640})

    def open_tab():
        page = context.new_page()
        page.set_default_timeout(120_000)
        page.on("console", lambda said: said.type == "error" and problems.append(said.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("dialog", lambda dialog: problems.append(dialog.message))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(server.address)
        return page

    yield open_tab
    assert problems == []
    assert [url for url in requests if not url.startswith((server.address, "data:"))] == []


def go_to(page, part):
    page.get_by_role("tab", name=part).click()


def press(page, slider, key, times):
    expect(page.locator("#what_if_status .status")).to_be_visible()
    for _ in range(times):
        page.locator(f"#{slider}").press(key)


def finished(page, answer):
    expect(page.locator("#what_if_answer .answer")).to_contain_text(answer)
    expect(page.locator("#what_if_status [data-state=done]")).to_be_visible()


def download(page, button):
    with page.expect_download() as started:
        page.locator(f"#{button}").click()
    started.value.save_as(path := Path(started.value.suggested_filename))
    return path


def same_as_the_command(page, cli, kind, table):
    go_to(page, "Take it away")
    with zipfile.ZipFile(download(page, f"{kind}_folder")) as archive:
        archive.extractall("downloaded")
    outcome = cli(*shlex.split(page.locator(f"#{kind}_command").inner_text())[1:], "--out", "own")
    assert outcome.status == 0, outcome.err
    assert Path("downloaded", kind, table).read_bytes() == Path("own", table).read_bytes()
    assert download(page, f"{kind}_report").read_bytes() == Path("own/report.html").read_bytes()
    assert str(hiv2sim.load(f"downloaded/{kind}")) in outcome.out


def test_moves_by_keyboard_give_the_commands_numbers_and_leave_another_tab_alone(new_tab, cli):
    page, other = new_tab(), new_tab()
    page.locator("#adults").fill("500")
    finished(page, str(hiv2sim.run(population=500).milestones["high"].iloc[0]))
    page.locator("#pin").press("Enter")
    press(page, "partners", "ArrowRight", 20)
    press(page, "core", "ArrowRight", 2)
    finished(page, "years later")
    expect(page.locator("#what_if_answer")).to_contain_text("was refitted")
    assert page.locator("#what_if_answer img").count() == 2
    finished(other, "around 2071 (95% interval: 2055 to 2104")

    same_as_the_command(page, cli, "run", "replicates.csv")
    scenario = hiv2sim.scenario(download(page, "run_scenario"))
    assert scenario == hiv2sim.scenario("own/scenario.toml")
    assert scenario.transmission.contact_trend.at([2029, 2030]).tolist() == [1, 2]
    assert scenario.risk.high_share == 0.02
    assert scenario.transmission.beta < 0.025


def test_settings_that_cannot_run_give_the_commands_message_and_lose_nothing(new_tab, cli):
    page = new_tab()
    press(page, "imports", "ArrowRight", 3)
    page.locator("#adults").fill("0")
    refusal = page.locator("#what_if_status .refusal")
    expect(refusal).to_be_visible()
    assert cli("run", "--population", 0).err == f"hiv2sim: error: {refusal.inner_text()}\n"
    page.locator("#adults").fill("300")
    finished(page, "Cases keep coming in")


def test_a_file_is_mended_with_menus_and_forecast_as_by_the_command(new_tab, cli):
    page, file = new_tab(), Path("inquérito 1.csv")
    file.write_text(SURVEYS, encoding="cp1252")
    go_to(page, "My surveys")
    page.locator("#population").fill("1500")
    page.locator("#file").set_input_files(file)
    rows = page.locator("#rows_read")
    expect(rows.locator(".refusal")).to_be_visible()
    assert cli("fit", file).err == f"hiv2sim: error: {rows.locator('.refusal').text_content()}\n"
    page.get_by_label("positive", exact=True).select_option(label="Quantos")
    page.get_by_label("tested", exact=True).select_option(label="Vistos")
    expect(rows).to_contain_text("2 of 3 rows are used")
    page.locator("summary", has_text="Sitio").click()
    page.get_by_label(MARKUP).check()
    expect(rows).to_contain_text("1 of 3 rows are used")

    Path("picture.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\xff\xd8")
    with Path("huge.csv").open("wb") as huge:
        huge.truncate(MAX_FILE_BYTES + 3_000_000)
    for wrong in ("picture.png", "huge.csv"):
        page.locator("#file").set_input_files(wrong)
        expect(page.locator("#upload_messages")).to_contain_text(wrong)
        message = page.locator("#upload_messages .refusal").text_content()
        assert cli("fit", wrong).err == f"hiv2sim: error: {message}\n"

    expect(page.locator("#upload_messages")).to_contain_text(f"{file.name} is still in use")
    page.locator("#forecast").click()
    expect(page.locator("#forecast_answer .answer")).to_contain_text("For 1,500 adults in 2015")
    expect(page.locator("#forecast_answer")).to_contain_text("2 of 3 rows are left out")
    same_as_the_command(page, cli, "fit", "outlook.csv")
    assert pd.read_csv("own/observations.csv")["used"].tolist() == [True, False, False]
    go_to(page, "What if")
    page.locator("#scenario").select_option("my surveys")
    expect(page.locator("#adults")).to_have_value("1500")
    expect(page.locator("#what_if_answer")).to_contain_text("the uncertainty in")
    expect(page.locator("#what_if_status")).to_contain_text(f"my surveys ({file.name})")
    expect(page.locator("#what_if_status")).to_contain_text("2 of 3 rows are left out")


def test_a_browser_cannot_name_a_file_for_the_server_to_read(new_tab, tmp_path):
    page, secret = new_tab(), tmp_path / "surveys.csv"
    shutil.copy(Path(__file__).parents[3] / "docs/example/bissau.csv", secret)
    (tmp_path / "mine.toml").write_text('base = "caio"')
    expect(page.locator("#what_if_answer .answer")).to_be_visible()
    send = "([name, value]) => Shiny.setInputValue(name, value)"
    page.evaluate(send, ["scenario", str(tmp_path / "mine.toml")])
    expect(page.locator("#what_if_status")).to_contain_text("Pick a scenario from the list")
    go_to(page, "My surveys")
    page.evaluate(send, ["file", [{"name": "a.csv", "size": 1, "datapath": str(secret)}]])
    expect(page.locator("#upload_messages")).to_contain_text("did not arrive")
    assert secret.exists()


def test_a_village_plays_to_the_last_carrier_of_that_replicate(new_tab):
    page = new_tab()
    lives = hiv2sim.last(hiv2sim.run(population=600, replicates=4), replicate=3, engine="compiled")
    page.locator("#adults").fill("600")
    finished(page, str(hiv2sim.run(population=600).milestones["high"].iloc[0]))
    go_to(page, "The last people")
    page.locator("#replicate").fill("3")
    now = page.locator("#village .answer")
    carriers = lives.persons["hiv2_year"].isna().sum()
    expect(now).to_contain_text(f"2007: {carriers} carriers")
    page.locator("#step").click()
    expect(now).to_contain_text("2008:")
    page.locator("#play").click()
    expect(now).to_contain_text(re.compile("20[1-9]"))
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#play")).to_have_text("Play")
    page.locator("#finish").click()
    expect(now).to_contain_text(f"{lives.persons['exit_year'].max() + 1}: 0 carriers")
    page.locator("#person").select_option(str(lives.last_infected[0]))
    expect(page.locator("#village li").first).to_be_visible()
    story = page.locator("#village li").all_inner_texts()
    assert "\n  ".join(story) in str(lives)
    assert any("caught HIV-2 from person" in line for line in story)
    page.locator("#again").click()
    expect(now).to_contain_text(f"2007: {carriers} carriers")

    # The refit for a core group takes a while, and the old village must not be shown meanwhile.
    page.evaluate("Shiny.setInputValue('core', 3)")
    expect(page.locator("#village [data-state=stale]")).to_be_visible()
    expect(now).to_contain_text("2007:")


@pytest.mark.parametrize("path", ["/", "/websocket/"])
def test_other_hosts_and_origins_are_refused(server, path):
    own = urlsplit(server.address).netloc
    upgrade = {
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
    }

    def status(**headers):
        connection = http.client.HTTPConnection(own, timeout=120)
        connection.request("GET", path, headers=headers | (upgrade if path != "/" else {}))
        return connection.getresponse().status

    assert status(Origin=f"http://{own}") == (200 if path == "/" else 101)
    assert status(Origin="http://other.example") == 403
    assert status(Origin="http://127.0.0.1:1") == 403
    assert status(Origin="null") == 403
    assert status(Host="other.example", Origin="http://other.example") == 403


def test_it_listens_on_this_machine_alone(server):
    listening = [each for each in server.net_connections() if each.status == psutil.CONN_LISTEN]
    assert [each.laddr.ip for each in listening] == ["127.0.0.1"]


def test_a_taken_port_or_a_missing_extra_is_told_with_the_remedy(cli, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("app", "--port", taken.getsockname()[1])
    assert (outcome.status, "Leave out --port" in outcome.err) == (2, True)
    monkeypatch.setattr("hiv2sim.browser.serve.find_spec", lambda _: None)
    outcome = cli("app")
    assert (outcome.status, 'pip install ".[app]"' in outcome.err) == (2, True)
