from coldkeep.storage import journal

ENTRY = {"kind": "in", "lot": "new", "chamber": "freezer", "product": "beef-frozen", "mass_kg": 10}


async def test_every_change_is_in_the_trail_under_a_name(store):
    store.chamber["mode"] = "auto"
    work = {"source": "probe", "kind": "device", "reason": "Rewiring"}
    async with store.running(), store.client("operator") as operator, store.client("engineer") as engineer:
        number = (await operator.post("/api/v1/entries", json=ENTRY)).json()["entry"]["id"]
        for client, method, path, body in [
            (operator, "PUT", "chambers/freezer/override", {"minutes": 5}),
            (engineer, "PATCH", f"entries/{number}", {"changes": {"mass_kg": 12}, "reason": "Typo"}),
            (operator, "PUT", "chambers/freezer/mode", {"mode": "off"}),
            (operator, "DELETE", f"entries/{number + 1}?reason=Never came", None),
            (engineer, "POST", "alarms/out-of-service", work),
            (engineer, "POST", "reload", None),
        ]:
            (await client.request(method, f"/api/v1/{path}", json=body)).raise_for_status()
        trail = (await store.get("trail"))["trail"]
        assert (await store.get("trail", who="the engineer", kind="booking"))["trail"] == [trail[4]]
    assert [(each["kind"], each["who"]) for each in trail[:8]] == [
        ("reload", "the engineer"),
        ("alarm", "the engineer"),
        ("booking", "the operator"),
        ("mode", "the operator"),
        ("booking", "the engineer"),
        ("override", "the operator"),
        ("booking", "the operator"),
        ("start", None),
    ]
    assert trail[2]["detail"] == f"Entry {number + 2} cancels entry {number + 1} (Never came)."
    assert f"corrects entry {number} (Typo): lot new, in chamber=freezer" in trail[4]["detail"]
    assert "mass_kg=12" in trail[4]["detail"]


async def test_pages_lose_and_repeat_nothing_when_times_are_equal_or_more_is_added(store):
    async with store.running(), store.client("operator") as operator:
        state = store.site_state.folder.state
        for number in range(3):
            (await operator.post("/api/v1/entries", json=ENTRY | {"lot": f"lot {number}"})).raise_for_status()
            journal.record_event(state, journal.Event(5.0, "import", f"File {number}"))
        with state.transaction() as connection:
            connection.execute("UPDATE bookings SET made = 5.0")
        whole, pages = await store.get("trail", before="", who="", kind=""), [await store.get("trail", limit=1)]
        while pages[-1]["next"]:
            await store.service.record("reload", "Meanwhile.")
            pages.append(await store.get("trail", limit=1, before=pages[-1]["next"]))
        assert (len(whole["trail"]), whole["next"]) == (8, None)
        assert [page["trail"] for page in pages] == [[each] for each in whole["trail"]]
        assert (await store.http.get("/api/v1/trail?before=yesterday")).status_code == 422
