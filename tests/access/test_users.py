"""`user`, `token --list`, and what they and `restore` leave in the trail."""

import asyncio
import getpass
import os
import pty
import subprocess

from coldkeep.access import passwords, sessions, tokens, users
from coldkeep.access.roles import Role
from coldkeep.history.store.integrity import verify_history
from coldkeep.storage import backup, journal
from coldkeep.storage.folder import DataFolder
from tests.support.commands import COLDKEEP, coldkeep

PASSWORD = " frost on the coil ❄"


def user(*arguments, data, typed=b"", status=0):
    done = subprocess.run([*COLDKEEP, "user", *arguments, "--data", data], input=typed, capture_output=True)
    output = (done.stdout + done.stderr).decode()
    assert (done.returncode, "Traceback" in output, PASSWORD in output) == (status, False, False), output
    return output


async def test_users_are_kept_while_the_service_runs(store):
    async def command(*arguments, typed=""):
        return await asyncio.to_thread(user, *arguments, data=store.folder / "data", typed=typed.encode())

    async def signs_in(password):
        return (await browser.post("/sign-in", data={"name": "ann", "password": password})).status_code == 303

    await command("add", "Ann", "--role", "viewer", typed=f"{PASSWORD}\r\n")
    async with store.running(), store.client() as browser:
        assert await signs_in(PASSWORD)
        await command("role", "ann", "--role", "engineer")
        assert (await browser.get("/api/v1/me")).json() == {"name": "Ann", "role": "engineer"}
        assert (await command("list")).splitlines()[1].split()[:2] == ["Ann", "engineer"]
        await command("password", "Ann", typed="another password")
        assert (await browser.get("/api/v1/me")).status_code == 401
        assert await signs_in("another password")
        tokens.issue(store.site_state.folder.state, "Ann", Role.VIEWER)
        assert "Tokens of that name still work" in await command("remove", "Ann")
        assert (await browser.get("/api/v1/me")).status_code == 401
        trail = (await store.get("trail", kind="user", who=getpass.getuser()))["trail"]
    assert [each["detail"] for each in trail] == [
        "Removed Ann.",
        "Set a new password for Ann.",
        "Changed the role of Ann from viewer to engineer.",
        "Added Ann as viewer.",
    ]


def test_errors_are_named_and_change_nothing(folder):
    users.add(folder.state, "Ann", Role.VIEWER, "a hash")
    before, add = users.by_key(folder.state), ("add", "--role", "viewer")
    for arguments, typed, words in [
        ((*add, "ANN"), PASSWORD.encode(), 'already a user named "Ann"'),
        ((*add, " "), PASSWORD.encode(), "printable"),
        ((*add, "Bob"), b"", "standard input"),
        ((*add, "Bob"), b"short\n", "8 to 128"),
        ((*add, "Bob"), b"\xff" * 9, "UTF-8"),
        (("password", "Ann"), b"with a\ttab in it", "control codes"),
        (("remove", "Anne"), b"", 'Did you mean "Ann"'),
    ]:
        assert words in user(*arguments, data=folder.path, typed=typed, status=2)
    assert "not a data folder" in user("list", data=folder.path / "typo", status=2)
    assert (users.by_key(folder.state), journal.latest_events(folder.state, 1)) == (before, [])


def test_a_terminal_is_asked_twice_and_shows_nothing(folder):
    def answer(*lines):
        ours, theirs = pty.openpty()
        command = [*COLDKEEP, "user", "add", "Ann", "--role", "viewer", "--data", folder.path]
        with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, start_new_session=True) as process:
            shown = b""
            for prompt, line in zip((b"Password: ", b"Again: "), lines, strict=True):
                while prompt not in shown:
                    shown += os.read(ours, 1024)
                os.write(ours, f"{line}\n".encode())
        shown += os.read(ours, 1024)
        os.close(ours)
        os.close(theirs)
        assert b"frost" not in shown
        return process.returncode

    assert answer(PASSWORD, "frost on the wall") == 2
    assert answer(PASSWORD, PASSWORD) == 0
    assert passwords.is_password_of(users.find(folder.state, "Ann"), PASSWORD)


def test_tokens_are_listed_without_their_secret_and_recorded(folder):
    data = ("--data", folder.path)
    token = coldkeep("token", "night shift", "--role", "operator", *data).stdout.strip()
    listed = coldkeep("token", "--list", *data).stdout
    assert "night shift  operator" in listed
    assert "NAME" in coldkeep("token", "--role", "viewer", *data, status=2).stderr
    coldkeep("token", "night shift", "--revoke", *data)
    events = journal.latest_events(folder.state, 9)
    assert [(event.kind, event.who) for event in events] == [("token", getpass.getuser())] * 2
    assert token not in listed + str(events)


def test_a_restore_is_recorded_and_revives_no_session(folder, tmp_path):
    secret = sessions.begin(folder.state, tokens.issue(folder.state, "wall", Role.VIEWER))
    backup.create(folder.path, tmp_path / "backup.zip", verify_history)
    coldkeep("restore", tmp_path / "backup.zip", "--data", tmp_path / "new")
    with DataFolder(tmp_path / "new") as restored:
        assert sessions.caller_of(restored.state, secret) is None
        (event,) = journal.latest_events(restored.state, 9)
    assert (event.kind, event.who, "backup.zip" in event.detail) == ("restore", getpass.getuser(), True)
