import signal

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import tools
from tests.support.commands import Background, coldkeep
from tests.support.plants import PATIENCE_S

expect.set_options(timeout=1000 * PATIENCE_S)


@pytest.fixture
def page():
    program = tools.chromium()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, env=tools.environment())
        yield browser.new_page(viewport={"width": 390, "height": 800})
        browser.close()


def test_a_newcomer_follows_the_demos_link(page):
    errors, requests = [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", errors.append)
    page.on("request", lambda request: requests.append(request.url))
    with Background("demo", "--listen", "127.0.0.1:0") as demo:
        link, token = demo.wait_for(r"(http\S+token=(\S+))").groups()
        page.goto(link)
        assert page.url == f"{demo.url}/"
        expect(page.locator(".simulated")).to_have_text("Simulated store. Its clock runs at 60 times real time.")
        expect(page.locator(".chamber h2")).to_have_text(["freezer-1", "potatoes", "apples"])
        expect(page.locator(".figures")).to_contain_text(["confirmed"] * 3)
        humidity = page.locator(".value").nth(1)
        expect(humidity).not_to_have_text(humidity.inner_text())
        expect(page.locator(".problem")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390

        page.get_by_role("link", name="API").click()
        expect(page.get_by_text("/api/v1/chambers", exact=True)).to_be_visible()
        page.go_back()
        page.get_by_role("button", name="Sign out").click()
        page.get_by_label("Token").fill(token)
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_role("heading", name="freezer-1")).to_be_visible()
        assert errors == []
        assert [url for url in requests if not url.startswith((demo.url, "data:"))] == []

        expect(page.locator("#lost")).to_be_hidden()
        demo.stop(signal.SIGTERM)
        expect(page.locator("#lost")).to_be_visible()
        expect(humidity).to_have_css("text-decoration-line", "line-through")


def test_a_seasons_chart_is_drawn_with_no_network(page, tmp_path):
    coldkeep("simulate", "apple", "--days", 3, "--chart", tmp_path / "season.html")
    errors, requests = [], []
    page.on("pageerror", errors.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "season.html").as_uri())
    expect(page.locator(".scatterlayer .js-line")).to_have_count(8)
    expect(page.locator(".gtitle")).to_have_text("Simulated season: apple, control coldkeep, seed 1")
    assert (errors, [url for url in requests if not url.startswith(("file:", "data:", "blob:"))]) == ([], [])
