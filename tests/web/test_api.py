import re
from urllib.parse import quote

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.plants import register

AWKWARD = '<script>alert("Ж")</script> /,\\'


@pytest.mark.parametrize(("role", "status"), [("viewer", 403), ("operator", 403), ("engineer", 200)])
async def test_only_an_engineer_reloads(store, role, status):
    async with store.running(), store.client(role) as client:
        assert (await client.post("/api/v1/reload")).status_code == status


async def test_points_have_the_documented_shape(store):
    store.probe.holding[0] = 0x8000
    async with store.running():
        bad, good, *_ = (await store.get_when("points", lambda found: found["points"][0]["time"]))["points"]
    assert (bad["name"], bad["value"], bad["quality"], bad["unit"]) == ("probe.air", None, "bad", "degC")
    assert "fault" in bad["reason"]
    assert (good["value"], good["quality"], good["reason"]) == (70, "good", None)
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:.]+Z", good["time"])


async def test_history_is_bounded_paged_and_thinned(store):
    path = "points/probe.air/history"
    async with store.running():
        everything = (await store.get_when(path, lambda found: len(found["samples"]) > 12))["samples"]
        bounds = {"from": everything[2]["time"], "to": everything[11]["time"]}
        assert await store.get(path, **bounds) == {"samples": everything[2:12], "next": None}
        assert (await store.get(path, **{key: time[:-1] for key, time in bounds.items()}))["samples"] == everything[
            2:12
        ]
        pages = [await store.get(path, **bounds, limit=4)]
        while pages[-1]["next"]:
            pages.append(await store.get(path, **bounds, limit=4, cursor=pages[-1]["next"]))
        assert [page["samples"] for page in pages] == [everything[2:6], everything[6:10], everything[10:12]]
        assert 1 <= len((await store.get(path, thin=6))["samples"]) <= 6
        assert (await store.get(path, **{"from": "0001-01-01T00:00:00+14:00", "to": "2000-01-01"}))["samples"] == []

        minute = (await store.get(path, resolution="minute"))["samples"][0]
        assert (minute["min"], minute["value"], minute["max"], minute["time"][-4:]) == (-18, -18, -18, ":00Z")
        assert 0 < minute["coverage"] < 1

        estimates = (await store.get("chambers/freezer/history", series="temperature_c"))["samples"]
        assert estimates[-1]["value"] == -18
        for wrong, status in [
            (f"{path}?from=yesterday", 422),
            (f"{path}?from=2030-01-01&to=2020-01-01", 422),
            (f"{path}?cursor=x", 422),
            (f"{path}?thin=9&resolution=hour", 422),
            ("chambers/freezer/history?series=lost", 422),
            ("points/probe.none/history", 404),
        ]:
            assert (await store.http.get(f"/api/v1/{wrong}")).status_code == status


async def test_users_text_stays_text(store):
    store.plant["site"] = {"name": AWKWARD}
    store.chamber["lots"] = {AWKWARD: store.chamber["lots"]["beef"]}
    store.plant["chambers"] = {AWKWARD: store.chamber}
    store.plant["devices"][AWKWARD] = store.probe_line.device({AWKWARD: register(1)})
    async with store.running():
        assert (await store.chamber_when(lambda it: it["loss_kg"] and it["loss_rate_kg_h"]))["name"] == AWKWARD
        path = f"points/{quote(f'{AWKWARD}.{AWKWARD}', safe='')}/history"
        assert (await store.get_when(path, lambda found: found["samples"]))["samples"][0]["value"] == 700
        page, metrics = (await store.http.get("/")).text, (await store.http.get("/metrics")).text
    assert "<script>alert" not in page
    assert page.count("&lt;script&gt;alert") == 3  # The title, the site and the room.
    families = {family.name: family.samples for family in text_string_to_metric_families(metrics)}
    assert [(each.labels, each.value) for each in families["coldkeep_chamber_temperature_c"]] == [
        ({"chamber": AWKWARD}, -18)
    ]


async def test_metrics_leave_out_what_is_not_known(store):
    store.probe.dead = True
    async with store.running():
        metrics = (await store.http.get("/metrics")).text
    assert 'coldkeep_device_good_points{device="probe"} 0.0' in metrics
    assert "coldkeep_chamber_temperature_c{" not in metrics


async def test_health_fails_when_the_scheduler_has_stopped(store):
    async with store.running():
        await store.service._scheduler.close()
        store.site_state.last_heartbeat -= 60
        assert (await store.http.get("/healthz")).status_code == 503
