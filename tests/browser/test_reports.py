import re

from playwright.async_api import async_playwright

from coldkeep.access.roles import Role
from coldkeep.runtime.clock import Clock
from tests.reports.records import LIMITS, at, scans_of, steps
from tests.support import tools
from tests.support.histories import keep

NAME = "<script>alert(1)</script> $a$ Камера"


async def test_a_record_shows_under_the_servers_policy_and_prints_on_one_sheet(store, folder):
    keep(folder, scans_of(at("2026-03-10"), 1440, 300, NAME, temperature_c=steps(-20, (120, 180, -10))))
    store.plant["chambers"] = {NAME: store.chamber | {"temperature_limits": LIMITS}}
    program, errors, requests = tools.chromium(), [], []
    async with store.running(Clock(start=at("2026-03-12"))), async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program, env=tools.environment())
        page = await browser.new_page(viewport={"width": 390, "height": 800})
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        await page.set_extra_http_headers({"Authorization": f"Bearer {store.tokens[Role.VIEWER]}"})
        await page.goto(f"{store.url}/api/v1/reports/temperature?day=2026-03-10")

        assert NAME in await page.locator("header").inner_text()
        assert await page.locator("td.flag:not(:empty)").all_inner_texts() == ["Excursion", "Too warm"]
        assert await page.locator(".limit").first.evaluate("line => getComputedStyle(line).stroke") != "none"
        assert await page.evaluate("document.documentElement.scrollWidth") <= 390
        assert len(re.findall(rb"/Type /Page\b", await page.pdf(prefer_css_page_size=True))) == 1
        assert (errors, requests) == ([], [page.url])
        await browser.close()
