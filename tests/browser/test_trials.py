import re

from playwright.async_api import expect

from coldkeep.runtime.clock import Clock, as_datetime
from tests.advice.past import record
from tests.support.measured_rooms import finished_trial
from tests.support.plants import until


async def test_an_engineer_starts_a_trial_sees_its_chart_and_opens_its_report(store, console):
    store.add_setting()
    page = console.page
    async with store.running():
        await store.chamber_when(lambda room: room["quality"] == "good" and room["lots"])
        await console.sign_in(store, "engineer")
        await console.follow("How to measure it")
        await console.follow("Start a trial")
        await console.follow("Two targets")
        await expect(page.locator(".notice")).to_contain_text("A trial of two targets needs auto")
        await console.follow("Two values of a setting")
        await page.get_by_label("Setting").select_option("plc.fan_mode")
        for label, text in {"Arm A": "1", "Arm B": "2", "Length, days": "3", "Purpose": "<i>Fans</i>"}.items():
            await page.get_by_label(label).fill(text)
        await console.press("Start trial")
        await expect(page.get_by_role("alert").last).to_contain_text("a trial needs at least 8 days")
        await page.get_by_label("Length, days").fill("14")
        await console.press("Start trial")

        await expect(page.get_by_role("heading", name="Trial 1 · freezer")).to_be_visible()
        await until(lambda: store.plc.holding[5])
        await expect(page.locator("#set-up")).to_contain_text("<i>Fans</i>")
        chart = page.get_by_role("img", name="Humidity, hourly mean, %")
        await expect(chart.locator("rect")).to_have_count(7)
        await expect(page.locator("#conclusion")).to_contain_text("0 of 7 blocks are complete")
        await console.follow("Open report")
        await expect(page.get_by_role("heading", name="Trial 1")).to_be_visible()
        await expect(page.get_by_role("cell", name="plc.fan_mode at 2")).to_be_visible()
        await page.go_back()
        await console.press("Stop trial")
        await console.confirm("Stop trial")
        await expect(page.locator("#progress")).to_contain_text("engineer stopped the trial.")
        assert store.plc.holding[5] == 0
        await console.leave(409)


async def test_an_operator_reads_a_result_and_the_water_balance_and_enters_a_bucket(store, console):
    store.add_past(recording := finished_trial())
    page = console.page
    async with store.running(Clock(start=recording.now + 2 * 3600)):
        await console.sign_in(store, "operator")
        await expect(page.locator("#site")).to_contain_text(re.compile(r"Weight saved so far\s*\d"))
        await console.follow("Savings")
        await console.follow("1 · freezer")
        await expect(page.locator("#conclusion")).to_contain_text("lower than with controller.humidistat at 30")
        await expect(page.get_by_role("img", name="Humidity, hourly mean, %").locator("path")).to_have_count(3)
        await console.follow("Open report")
        await expect(page.locator("figure svg[role=img]")).to_have_count(2)
        await expect(page.locator(".signature")).to_contain_text("Trial 1 in freezer")

        await page.goto(f"{store.url}/chamber?name=freezer")
        await console.follow("Water balance")
        await expect(page.get_by_role("img", name="Water that the goods lose").locator("path")).to_have_count(3)
        await console.press("Enter a bucket reading")
        water = console.dialog.get_by_label("Water, L")
        for typed, value in (("1,200", None), ("1.200,5", None), ("1.200", 1.2), ("0,125", 0.125), ("2,5", 2.5)):
            await water.clear()
            await water.press_sequentially(typed)
            assert await water.evaluate("it => it.validity.valid ? it.valueAsNumber : null") == value, typed
        since = store.site_state.clock.now() - 1.5 * 3600
        await console.dialog.get_by_label("Collected since").fill(f"{as_datetime(since):%Y-%m-%dT%H:%M}")
        await console.confirm("Save the reading")
        await console.press("Cancel reading")
        await console.confirm("Cancel the reading")
        await expect(page.locator("#buckets")).to_contain_text(re.compile(r"2.5 L.*Cancelled by operator", re.S))
        assert await page.evaluate("document.documentElement.scrollWidth") <= 390
        await console.leave()


async def test_an_engineer_goes_from_a_rooms_advice_to_its_trial(store, console):
    store.add_setting()
    record(store, "apples")
    page = console.page
    async with store.running():
        await console.sign_in(store, "engineer", "/chamber?name=apples")
        await console.follow("Advice")
        await expect(page.locator("#summary")).to_contain_text("The best measure is a humidifier.")
        await page.get_by_label("Your installed cost").fill("4000")
        await console.press("Calculate")
        await expect(page.locator("#humidifier")).to_contain_text(re.compile(r"At a cost of 4.000 EUR, the payback"))
        assert await page.evaluate("document.documentElement.scrollWidth") <= 390
        await page.locator("#fan-run-on").get_by_role("link", name="Set up this trial").click()
        await expect(page.get_by_label("Purpose")).to_have_value(re.compile("^Keep the cooler's fans running"))
        await console.leave()
