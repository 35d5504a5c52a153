import logging

import pytest

from tests.support.receivers import SECRET, MailServer, Webhook


@pytest.fixture
async def webhook():
    async with Webhook() as made:
        yield made


@pytest.fixture
async def mail():
    async with MailServer() as made:
        yield made


@pytest.fixture(autouse=True)
def no_secret_in_any_log(caplog):
    caplog.set_level(logging.ERROR, "mail.log")  # The test's own mail server.
    caplog.set_level(logging.DEBUG)
    yield
    assert [each.getMessage() for each in caplog.get_records("call") if SECRET in each.getMessage()] == []
