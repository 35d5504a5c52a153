import asyncio

from playwright.async_api import expect

from tests.support.plants import until

AWKWARD = "<script>a/b & =1+1 Ж?"


async def answer_late(route):
    """Long enough after the session has ended for the page to fall due for a refresh."""
    reply = await route.fetch()
    await asyncio.sleep(2.0)
    await route.fulfill(response=reply)


async def test_an_engineer_changes_the_mode_overrides_and_weighs_in_fahrenheit(store, console):
    store.chamber["humidifier"]["enable"] = "plc.on"
    store.chamber["sample"] = {"product": "ice", "area_m2": 0.25}
    store.plant["chambers"] = {AWKWARD: store.chamber}
    store.plant["limits"] = {"cold": {"point": "probe.air", "low": -10, "delay": 0}}
    page = console.page
    async with store.running():
        await console.sign_in(store, "engineer")
        await page.get_by_role("heading", name=AWKWARD).click()
        await expect(page.locator("#air dd.value").first).to_have_text("−18.0 °C")
        await console.press("Show Fahrenheit")
        await expect(page.locator("#air dd.value").first).to_have_text("−0.4 °F")
        await expect(page.locator("#bar")).to_contain_text("is at −0.4 °F. The lower limit is 14.0 °F.")
        await expect(page.locator("#trends figcaption").first).to_have_text("Temperature, °F")
        assert "°C" not in await page.locator("main").inner_text()

        await console.press("Auto")
        await expect(console.dialog).to_contain_text("Coldkeep will control the humidifier")
        assert (await store.get("chambers"))["chambers"][0]["mode"] == "advise"
        await console.confirm("Change to auto")
        await console.press("Add water")
        await console.dialog.get_by_label("Water, kg/h").fill("1.5")
        await expect(console.dialog).to_contain_text(f"For 1 h, {AWKWARD} gets 1.5 kg/h of water")
        await console.confirm("Start the override")
        await expect(page.locator(".reason")).to_contain_text("The override ends in")
        override = (await store.get("chambers"))["chambers"][0]["override"]
        assert (override["who"], override["water_kg_h"]) == ("engineer", 1.5)
        await console.press("Pause")
        await console.confirm("Pause humidity control")
        await until(lambda: store.plc.coil[0] == 0)
        await console.press("End override")
        await console.confirm("End the override")
        await expect(page.locator(".tags")).to_have_text("Humidity control: auto")

        await console.press("Weigh the ice tray")
        await console.dialog.get_by_label("Weight, g").fill("4987")
        await console.confirm("Save the weighing")
        await console.confirm("Close")
        await expect(page.locator("#sample")).to_contain_text("Last weighing: 4 987.0 g")
        await console.leave()


async def test_an_operator_keeps_the_stock_records_and_opens_a_report(store, console):
    store.plant["site"] = {"timezone": "Asia/Tokyo"}
    store.plant["chambers"]["annex"] = {"temperature": "probe.air", "humidity": "probe.humidity"}
    page, dialog = console.page, console.dialog
    async with store.running():
        await console.sign_in(store, "operator", "/lots")
        await console.press("Book in")
        await dialog.get_by_label("Lot", exact=True).fill("beef")
        await dialog.get_by_label("Chamber").select_option("freezer")
        await dialog.get_by_label("Product").select_option("beef-frozen")
        await dialog.get_by_label("Net weight").fill("1000")
        await console.confirm("Book in lot")
        await expect(dialog.get_by_role("alert")).to_contain_text("already")
        await dialog.get_by_label("Lot", exact=True).fill(AWKWARD)
        await dialog.get_by_label("Date and time").fill("2026-03-01T08:00")
        await console.confirm("Book in lot")
        await console.follow(AWKWARD)
        await expect(page.locator("#figures")).to_contain_text("Booked in at 2026-03-01 08:00")
        assert (await store.get("entries"))["entries"][1]["order"]["at"] == "2026-02-28T23:00:00Z"

        await console.press("Weigh")
        await dialog.get_by_label("Weight on the scale").fill("99.7")
        await dialog.get_by_label("Date and time").fill("2026-03-02T08:00")
        await console.button("Book the weighing").dblclick()
        await expect(dialog).to_contain_text("Check this weighing")
        await console.confirm("Close")
        await console.press("Cancel weighing")
        await dialog.get_by_label("Reason").fill("a slip & a typo")
        await console.confirm("Cancel the entry")
        await expect(page.locator("#entries")).to_contain_text("a slip & a typo")
        await console.press("Split")
        await dialog.get_by_label("Name of the new lot").fill("part")
        await dialog.get_by_label("Weight of the part").fill("400")
        await console.confirm("Split lot")
        await console.press("Move")
        await dialog.get_by_label("To chamber").select_option("annex")
        await console.confirm("Move lot")
        await console.press("Book out")
        await console.confirm("Book out goods")
        await expect(page.locator("#entries")).to_contain_text("The lot has left annex")
        kinds = [entry["order"] and entry["order"]["kind"] for entry in (await store.get("entries"))["entries"]]
        assert kinds == ["in", "in", "weigh", None, "split", "move", "out"]

        await console.follow("Lots")
        await console.press("Load stock list")
        rows = b"lot,chamber,product,mass_kg\nB-18,annex,beef-frozen,12500\n"
        await dialog.get_by_label("File").set_input_files({"name": "list.csv", "mimeType": "text/csv", "buffer": rows})
        await console.confirm("Load list")
        await expect(dialog).to_contain_text("Rows booked: 1.")
        await console.confirm("Close")

        await console.follow("Reports")
        await page.get_by_role("region", name="Weight losses").get_by_role("button", name="Open").click()
        await page.wait_for_url("**/api/v1/reports/losses*")
        await expect(page.get_by_role("cell", name="B-18").first).to_be_visible()
        await console.leave(409)


async def test_a_viewer_is_offered_nothing_but_a_new_password(store, console):
    store.plant["limits"] = {"cold": {"point": "probe.air", "low": -10, "delay": 0}}
    page = console.page
    async with store.running():
        await console.sign_in(store, "viewer")
        await expect(page.locator("#bar")).to_contain_text("1 alarm")
        for path in ("/alarms", "/chamber?name=freezer", "/lots", "/lot?name=beef"):
            await page.goto(store.url + path)
            await expect(page.locator("[data-part] .empty")).to_have_count(0)
            await expect(page.locator("[data-dialog], [data-post], [data-method]")).to_have_count(0)

        await console.follow("viewer viewer")
        await console.press("Change password")
        fields = {
            "Current password": console.password,
            "New password": "another long one",
            "New password again": "other",
        }
        for label, text in fields.items():
            await console.dialog.get_by_label(label, exact=True).fill(text)
        await console.confirm("Save password")
        await expect(console.dialog.get_by_role("alert")).to_have_text("The two new passwords differ.")
        await console.dialog.get_by_label("again").fill("another long one")
        await page.route("**/me/password", answer_late)
        await console.confirm("Save password")
        await page.get_by_label("Name").fill("viewer")
        await page.get_by_label("Password").fill("another long one")
        await console.press("Sign in")
        await expect(page.get_by_text("Your role is viewer")).to_be_visible()

        await page.route("**/sign-out", answer_late)
        await console.press("Sign out")
        await expect(console.button("Sign in")).to_be_visible()
        await console.leave()


async def test_a_foggers_page_shows_its_mist_its_demand_and_the_target_in_force(store, console):
    store.make_fruit_room()
    async with store.running():
        await console.sign_in(store, "operator", "/chamber?name=freezer")
        main = console.page.locator("main")
        for words in (
            "target 96.9 %",
            "OK: evaporates, limit",
            "Fogger output",
            "evaporates up to a humidity of 97.2 %",
            "Mist limit",
        ):
            await expect(main).to_contain_text(words)
        await console.press("Off")
        await expect(console.dialog).to_contain_text(
            "switches the humidifier off, unless the plant file says otherwise"
        )
        await console.confirm("Change to off")
        await until(lambda: store.plc.coil[0] == 0)
        await console.leave()
