"""The report's controls, in headless Chromium."""

import hiv2sim


def test_a_reader_picks_a_replicate_and_a_life_by_mouse_or_keyboard_offline(tmp_path, chromium):
    results = hiv2sim.run(replicates=100, out=tmp_path)
    address, problems, requests = (tmp_path / "report.html").as_uri(), [], []
    years = results.replicates["extinction_year"].sort_values(ignore_index=True)
    page = chromium.new_page(offline=True)
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    summary, story = page.locator("#replicate-summary"), page.locator("#story")
    people = page.locator("#people input")

    def shows_the_checked_person():
        number = page.locator("#people input:checked").get_attribute("value")
        assert story.inner_text().startswith(f"Person {number},")
        assert page.locator("#lexis .chosen").get_attribute("data-person") == number
        return number

    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert f"dies out in {years[49]}" in summary.inner_text()
    page.get_by_label("Early").click()
    assert f"dies out in {years[4]}" in summary.inner_text()
    page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowRight")
    assert f"dies out in {years[94]}" in summary.inner_text()
    assert f"{years[94] - 1}, age" in story.inner_text()

    page.keyboard.press("Tab")
    page.keyboard.press("ArrowDown")
    assert shows_the_checked_person() == people.nth(1).get_attribute("value")
    people.nth(3).click()
    assert shows_the_checked_person() == people.nth(3).get_attribute("value")
    page.locator("#lexis .life .reach").last.click(force=True)
    assert shows_the_checked_person() == people.last.get_attribute("value")

    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
