from playwright.async_api import expect

from tests.support.plants import tenths

COLD = {"point": "probe.air", "low": -10, "delay": 0}
# Whether a press on the button would reach it, at the moment that it has moved.
WHEN_MOVED = """button => { const top = button.offsetTop; window.moved = new Promise(resolve =>
    new MutationObserver(() => button.offsetTop !== top && resolve(getComputedStyle(button).pointerEvents))
        .observe(document.body, {childList: true, subtree: true})) }"""


async def states(store):
    return {alarm["source"]: alarm["state"] for alarm in (await store.get("alarms"))["alarms"]}


async def test_an_engineer_acknowledges_shelves_and_restores(store, console):
    store.plant["limits"] = dict.fromkeys(["a", "b", "c"], COLD)
    page = console.page
    a, b = (page.locator(".alarm", has_text=f"{name}: probe.air") for name in "ab")
    async with store.running():
        await console.sign_in(store, "engineer")
        await expect(page.locator("#bar")).to_contain_text("3 unacknowledged")
        await page.locator("#bar").click()
        await a.get_by_role("button", name="Acknowledge").tap()
        await expect(a).to_contain_text("Acknowledged by engineer")
        assert await states(store) == {"a": "acknowledged", "b": "unacknowledged", "c": "unacknowledged"}
        await console.press("Acknowledge all")
        await console.confirm("Acknowledge alarms")
        await expect(page.locator("#bar")).to_contain_text("0 unacknowledged")

        await b.get_by_role("button", name="Shelve alarm").click()
        await console.dialog.get_by_label("Duration").select_option("4 h")
        await (reason := console.dialog.get_by_label("Reason")).fill("<b>new probe</b>")
        await console.refreshed()
        await expect(reason).to_be_focused()
        await expect(console.dialog).to_contain_text("Nobody is notified of this alarm for 4 h")
        await console.confirm("Shelve alarm")
        await expect(b).to_contain_text("by engineer. Reason: <b>new probe</b>")
        await a.get_by_role("button", name="Take alarm out of service").click()
        await console.dialog.get_by_label("Reason").fill("rewiring")
        await console.confirm("Take alarm out of service")
        await expect(a).to_contain_text("Alarm taken out of service")
        await b.get_by_role("button", name="Put alarm back in service").click()
        await expect(b).to_contain_text("Unacknowledged")
        assert await states(store) == {"a": "out-of-service", "b": "unacknowledged", "c": "acknowledged"}

        await console.follow("Audit trail")
        shelved = 'engineer shelved the limit alarm of b (alarm 2) for 4 h. Reason: "<b>new probe</b>".'
        await expect(page.locator("main")).to_contain_text(shelved)
        await console.leave()


async def test_a_new_alarm_takes_neither_the_focus_nor_a_press_meant_for_another(store, console):
    store.plant["limits"] = {"old": COLD, "new": {"point": "probe.humidity", "high": 72, "delay": 0}}
    page = console.page
    async with store.running():
        await console.sign_in(store, "operator", "/alarms")
        await expect(console.button("Take alarm out of service")).to_have_count(0)
        acknowledge = page.locator(".alarm", has_text="old:").get_by_role("button", name="Acknowledge")
        await acknowledge.focus()
        await acknowledge.evaluate(WHEN_MOVED)
        store.probe.holding[1] = tenths(75)
        assert await page.evaluate("window.moved") == "none"
        await expect(page.locator(".alarm h3")).to_contain_text(["new:", "old:"])
        await expect(acknowledge).to_be_focused()
        await acknowledge.dblclick()
        await expect(page.locator("#bar")).to_contain_text("1 unacknowledged")
        assert await states(store) == {"new": "unacknowledged", "old": "acknowledged"}
        await console.leave()


async def test_nothing_can_be_pressed_until_a_lost_connection_is_back(store, console):
    store.plant["limits"] = {"cold": COLD}
    page = console.page
    async with store.running():
        await console.sign_in(store, "operator", "/alarms")
        await expect(console.button("Acknowledge")).to_be_enabled()
        await page.context.set_offline(True)
        await expect(page.locator("#lost")).to_be_visible()
        await expect(console.button("Acknowledge")).to_be_disabled()
        await page.context.set_offline(False)
        await console.press("Acknowledge")
        await expect(page.locator(".alarm")).to_contain_text("Acknowledged by operator")
        await expect(page.locator("#lost")).to_be_hidden()
