import re

from playwright.async_api import expect


async def test_an_operator_starts_a_batch_and_uses_a_calculator(store, console):
    store.add_works()
    page, dialog = console.page, console.dialog
    async with store.running():
        await console.sign_in(store, "operator", "/batches")
        await console.press("Start a batch")
        await dialog.get_by_label("Treatment").select_option("freeze")
        await dialog.get_by_label("Shape").select_option("slab")
        fields = {"Lot": "beef", "Target core temperature, °C": "-25", "Thickness or diameter, m": "0.1"}
        for label, text in fields.items():
            await dialog.get_by_label(label).first.fill(text)
        await console.confirm("Start batch")
        await expect(dialog.get_by_role("alert")).to_contain_text("the air must be colder than the target")
        await dialog.get_by_label("Target core temperature").fill("-12")
        await console.confirm("Start batch")
        await page.get_by_role("heading", name="Batch 1 · Freezing beef to −12.0 °C").click()
        await expect(page.locator("#air")).to_contain_text(re.compile(r"Expected end\s*\d"))
        await expect(page.locator("#curve svg.plot")).to_be_visible()
        await console.press("Stop batch")
        await console.confirm("Stop batch")
        await expect(page.locator("#so-far")).to_contain_text("Stopped by operator.")

        await console.follow("Equipment")
        await expect(page.locator(".machine h2")).to_have_text(["unit 1/2", "tubes"])
        await console.follow("Calculate")
        await console.follow("Freezing time")
        before = await page.locator("#answer dd.value").first.text_content()
        await page.get_by_label("Thickness").fill("0.05")
        await console.press("Calculate")
        await expect(page.locator("#answer dd.value").first).not_to_have_text(before)
        await expect(page.locator("#answer svg.plot")).to_have_count(2)
        await page.get_by_label("Air temperature, °C").fill("-5")
        await console.press("Calculate")
        await expect(page.locator("#answer")).to_contain_text("can never bring the core")
        await console.leave(409)
