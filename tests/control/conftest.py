import pytest

from tests.support.rooms import ManualRoom


@pytest.fixture
def room(monkeypatch):
    monkeypatch.setattr("coldkeep.control.guard._READ_BACK_PAUSES_S", (0.0, 0.0))
    made = []
    yield lambda *arguments, **keys: made.append(ManualRoom(*arguments, **keys)) or made[-1]
    for each in made:
        each.close()
