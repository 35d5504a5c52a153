import asyncio
import signal

from playwright.async_api import expect

from tests.support.commands import Background, coldkeep

TOO_SMALL = """[...document.querySelectorAll("a, button, select, input")]
    .filter(it => it.offsetParent && Math.min(it.offsetWidth, it.offsetHeight) < 48).map(it => it.outerHTML)"""


async def test_a_newcomer_follows_the_demos_link_on_a_phone(console):
    page = console.page

    async def fits():
        assert await page.evaluate("document.documentElement.scrollWidth") <= 390, page.url
        assert await page.evaluate(TOO_SMALL) == [], page.url

    with Background("demo", "--listen", "127.0.0.1:0") as demo:
        link, token = (await asyncio.to_thread(demo.wait_for, r"(http\S+token=(\S+))")).groups()
        await page.goto(link)
        assert page.url == f"{demo.url}/"
        simulated = "Simulated store. Its clock runs at 60 times real time."
        await expect(page.locator(".simulated")).to_have_text(simulated)
        await expect(page.locator(".room h2")).to_have_text(
            ["freezer-1", "potatoes", "apples", "blast-freezer", "packing-hall"]
        )
        await expect(page.locator("#bar")).to_contain_text("No alarms")
        await expect(page.locator(".notice")).to_have_count(0)
        await fits()

        await page.get_by_role("heading", name="freezer-1").click()
        await expect(page.locator("#setpoints")).to_contain_text("setpoints accepted by the device")
        await expect(page.locator("#psychrometric li")).to_have_text(["Saturation", "Fog limit, 17 µm", "Mixing line"])
        await page.get_by_role("link", name="1 h").click()
        await expect(page.locator("[aria-label=Range] [aria-current]")).to_have_text("1 h")
        await expect(page.locator("#trends")).to_contain_text("Water setpoint")
        await fits()
        await console.follow("Batches")
        await page.get_by_role("heading", name="Freezing Beef blocks").click()
        await expect(page.locator("#curve svg.plot")).to_be_visible()
        await fits()
        for name in (
            "Equipment",
            "Calculate",
            "Alarms",
            "Past",
            "Lots",
            "Reports",
            "Devices",
            "Audit trail",
            "coldkeep-demo engineer",
        ):
            await console.follow(name)
            await fits()

        await console.follow("API")
        await expect(page.get_by_text("/api/v1/chambers", exact=True)).to_be_visible()
        await page.go_back()
        await console.press("Sign out")
        await expect(page.get_by_text("coldkeep user add NAME")).to_be_visible()
        await page.get_by_text("Sign in with an access code (token)").click()
        await page.get_by_label("Access code (token)").fill(token)
        await console.press("Sign in with the access code")
        await page.get_by_role("heading", name="freezer-1").click()
        await console.press("Pause")
        await expect(page.locator("#lost")).to_be_hidden()
        assert console.errors == []
        assert [url for url in console.requests if not url.startswith((demo.url, "data:"))] == []

        await asyncio.to_thread(demo.stop, signal.SIGTERM)
        await expect(page.locator("#lost")).to_be_visible()
        await expect(page.locator("#air dd.value").first).to_have_css("text-decoration-line", "line-through")
        await expect(console.button("Pause humidity control")).to_be_disabled()
        await expect(console.dialog.get_by_text("No connection")).to_be_visible()


async def test_a_seasons_chart_is_drawn_with_no_network(console, tmp_path):
    await asyncio.to_thread(coldkeep, "simulate", "apple", "--days", 3, "--chart", tmp_path / "season.html")
    await console.page.goto((tmp_path / "season.html").as_uri())
    await expect(console.page.locator(".plot .line path")).to_have_count(8)
    await expect(console.page.locator("h1")).to_have_text("Simulated season: apple, control coldkeep, seed 1")
    assert console.errors == []
    assert [url for url in console.requests if not url.startswith(("file:", "data:", "blob:"))] == []
