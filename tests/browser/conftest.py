import pytest
from playwright.async_api import async_playwright, expect

from coldkeep.access import passwords, users
from coldkeep.access.roles import Role
from tests.support import tools
from tests.support.plants import PATIENCE_S

expect.set_options(timeout=1000 * PATIENCE_S)
PASSWORD = "a long enough password"


class Console:
    """A tablet in another time zone than the site's, with all that it complained of and asked for."""

    def __init__(self, page):
        self.page, self.password, self.errors, self.requests, self.url = page, PASSWORD, [], [], None
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))
        self.dialog = page.locator("dialog[open]")

    async def sign_in(self, store, role, path="/"):
        self.url = store.url
        users.add(store.site_state.folder.state, role, Role(role), passwords.hash_password(PASSWORD))
        await self.page.goto(f"{store.url}/sign-in?next={path}")
        await self.page.get_by_label("Name").fill(role)
        await self.page.get_by_label("Password").fill(PASSWORD)
        await self.press("Sign in")
        await expect(self.page.locator("#bar")).to_be_visible()

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    async def press(self, name):
        await self.button(name).click()

    async def follow(self, name):
        await self.page.get_by_role("link", name=name, exact=True).click()
        await self.page.wait_for_load_state()

    async def confirm(self, verb):
        await self.dialog.get_by_role("button", name=verb, exact=True).click()

    async def refreshed(self):
        clock = self.page.locator("#bar .count b").last
        await expect(clock).not_to_have_text(await clock.text_content())

    async def leave(self, *refusals):
        """Before the service stops. Chromium logs each refused request as an error, so a test names those it causes."""
        errors = list(self.errors)
        await self.page.goto("about:blank")
        assert len(errors) == len(refusals), errors
        assert all(f"status of {status}" in error for status, error in zip(refusals, errors, strict=True)), errors
        assert [url for url in self.requests if not url.startswith((f"{self.url}/", "data:"))] == []


@pytest.fixture
async def console():
    program = tools.chromium()
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program, env=tools.environment())
        screen = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "timezone_id": "America/Lima"}
        yield Console(await browser.new_page(**screen))
        await browser.close()
