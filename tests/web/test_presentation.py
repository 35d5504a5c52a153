"""How the console presents bookings, allowances, machines, alarms, durations and large numbers."""

import html
import re
from datetime import UTC

import pytest

from coldkeep.plant.quantity_labels import hours_and_minutes
from coldkeep.web import templates
from coldkeep.web.console.display import DisplayFormatter

ENTRIES, ALARMS = "/api/v1/entries", "/api/v1/alarms"
GAP = "\N{NARROW NO-BREAK SPACE}"
LOT, REASON = "A 1,500", "Typo, see delivery note 12,345"
IN = {"kind": "in", "lot": "P", "chamber": "freezer", "product": "pork-frozen", "mass_kg": 12500, "at": "2026-01-01"}
COLD = {"point": "probe.air", "low": -10, "delay": 0}
# Each order, with its sentence on the page and its form in the API. The first is entry 2, on 1 January.
BOOKINGS = [
    (
        IN | {"packaging": "carton", "price_per_kg": 1200.5, "planned_exit": "2027-01-01", "note": "gate 2"},
        f'Booked 12{GAP}500 kg of pork-frozen into freezer, as lot "P". Packaging: carton. '
        f'Price per kg: 1{GAP}200.5. Planned exit: 2027-01-01. Note: "gate 2". Time',
        "in note=gate 2 chamber=freezer product=pork-frozen mass_kg=12500 packaging=carton price_per_kg=1200.5 "
        "planned_exit=2027-01-01",
    ),
    (
        {"kind": "batch", "hours": 8.6, "loss_pct": 1.25},
        'A batch of lot "P" took 8 h 36 min, with a weight loss of 1.25 %. Start',
        "batch hours=8.6 loss_pct=1.25",
    ),
    (
        {"kind": "weigh", "weighed_kg": 12340, "error_kg": 5, "confirmed": True},
        f'Weighed lot "P". Weight on the scale: 12{GAP}340 kg. Tolerance of the scale: 5 kg. '
        "The weight is confirmed. Time",
        "weigh error_kg=5 confirmed=True weighed_kg=12340",
    ),
    (
        {"kind": "weigh", "weighed_kg": 20, "sample": "box", "is_new": True},
        'Weighed the sample "box" of lot "P". Weight on the scale: 20 kg. The sample was replaced or refilled. Time',
        "weigh weighed_kg=20 sample=box is_new=True",
    ),
    (
        {"kind": "split", "into": "Q", "mass_kg": 1000, "chamber": "annex"},
        f'Split 1{GAP}000 kg of lot "P" into the new lot "Q" in annex. Time',
        "split into=Q mass_kg=1000 chamber=annex",
    ),
    ({"kind": "move", "chamber": "annex"}, 'Moved lot "P" to annex. Time', "move chamber=annex"),
    ({"kind": "out", "mass_kg": 500}, 'Booked out 500 kg of lot "P". Time', "out mass_kg=500"),
    ({"kind": "out"}, 'Booked out all remaining goods of lot "P". Time', "out"),
]


async def page_text(store, path, element="main", **parameters):
    """The text of the page's first such element. `element` is a tag, with its first attributes if necessary."""
    page = (await store.http.get(path, params=parameters)).raise_for_status().text
    markup = re.search(rf"<{re.escape(element)}[ >].*?</{element.split()[0]}>", page, re.DOTALL)[0]
    return re.sub(r"[ \n\N{NO-BREAK SPACE}]+", " ", html.unescape(re.sub(r"<[^>]*>", " ", markup)))


async def book(client, order):
    reply = await client.post(ENTRIES, json=order)
    assert reply.status_code == 201, reply.text


async def test_the_audit_trail_page_shows_bookings_as_sentences_and_the_api_keeps_keys_and_values(store):
    store.plant["chambers"]["annex"] = {"temperature": "probe.air", "humidity": "probe.humidity"}
    async with store.running(), store.client("operator") as operator:
        for day, (order, _, _) in enumerate(BOOKINGS, 1):
            await book(operator, order | {"lot": "P", "at": f"2026-01-{day:02}"})
        page, trail = await page_text(store, "/trail"), (await store.get("trail", who="the operator"))["trail"]
    for day, ((_, sentence, pairs), change) in enumerate(zip(BOOKINGS, reversed(trail), strict=True), 1):
        time = f"2026-01-{day:02} 00:00 UTC"
        assert f"Entry {day + 1}: {sentence}: {time}." in page
        assert change["detail"] == f"Entry {day + 1}: lot P, {pairs}, at {time}."
    assert "=" not in page


async def test_only_a_lot_over_its_allowance_says_exceeded_in_the_list_and_on_its_page(store):
    store.plant["products"] = {
        "strict": {"like": "beef-frozen", "monthly_allowance_pct": 0.001},
        "lenient": {"like": "beef-frozen", "monthly_allowance_pct": 20},
    }
    async with store.running(), store.client("operator") as operator:
        # The first measured air replaces the assumed air of the past year, which changes every loss.
        await store.chamber_when(lambda it: any(lot["bridged_kg"] < lot["loss_kg"] for lot in it["lots"]))
        for name in store.plant["products"]:
            await book(operator, IN | {"lot": name, "product": name})
            await book(operator, {"kind": "batch", "lot": name, "hours": 1, "loss_pct": 2, "at": "2026-01-02"})
        await store.chamber_when(lambda it: sum(lot["loss_kg"] > 200 for lot in it["lots"]) == 2)
        lot = await store.get("lots/strict")
        for name, expected_kg in (("strict", [lot["loss_kg"] - lot["allowance_kg"]]), ("lenient", [])):
            row = await page_text(store, "/lots", f'tr id="lot-{name}"')
            for text in (row, await page_text(store, "/lot", name=name)):
                shown_kg = [float(each.replace(GAP, "")) for each in re.findall(r"◇ exceeded by (.+?) kg", text)]
                assert shown_kg == pytest.approx(expected_kg, abs=1), text
        assert "not exceeded" not in await page_text(store, "/lot", name="strict")


async def test_a_stopped_compressor_is_called_off(store):
    store.add_works()
    async with store.running():
        for is_running, tag in ((True, "compressor running"), (False, "compressor off now")):
            store.plc.coil[0] = int(is_running)
            await store.get_when("refrigeration", lambda it, wanted=is_running: it["units"][0]["running"] is wanted)
            page = await page_text(store, "/equipment")
            assert f"unit 1/2 {tag} " in page
            assert "standing" not in page.lower()


async def test_an_alarm_out_of_service_shows_advice_only_if_its_cause_is_present(store):
    store.plant["limits"] = {"cold": COLD}
    async with store.running(), store.client("engineer") as engineer:
        await store.get_when("alarms", lambda found: found["alarms"])
        rows = {}
        for source, kind in (("cold", "limit"), ("freezer", "door")):
            work = {"source": source, "kind": kind, "reason": "Rewiring"}
            alarm = (await engineer.post(f"{ALARMS}/out-of-service", json=work)).json()
            row = await page_text(store, "/alarms", f'article id="alarm-{alarm["id"]}"')
            assert "Alarm taken out of service by the engineer. Reason: Rewiring" in row
            assert alarm["advice"]
            rows[source] = (alarm["advice"] in row, "· started" in row, "Cleared" in row)
    assert rows == {"cold": (True, True, False), "freezer": (False, False, False)}


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (-0.2, "0 s"),
        (0, "0 s"),
        (59.4, "59 s"),
        (59.5, "1 min"),
        (89, "1 min"),
        (91, "2 min"),
        (3569, "59 min"),
        (3599, "1 h"),
        (3660, "1 h 1 min"),
        (7199, "2 h"),
        (30960, "8 h 36 min"),
        (7 * 86400, "168 h"),
    ],
)
def test_a_duration_is_rounded_to_hours_and_minutes(seconds, text):
    assert hours_and_minutes(seconds) == text


def test_a_figure_has_spaces_between_its_thousands():
    figures = [templates.figure(value) for value in (999.9, 999.96, -1234567.8, None)]
    assert figures == ["999.9", f"1{GAP}000.0", f"−1{GAP}234{GAP}567.8", "—"]
    assert DisplayFormatter(UTC).quantity(12345.5, "kg") == f"12{GAP}345.5 kg"


def test_only_generated_text_gets_spaces_between_its_thousands():
    message, shown = "From 1,500 to 1,234,567.5, or 2,000.", f"From 1{GAP}500 to 1{GAP}234{GAP}567.5, or 2{GAP}000."
    assert DisplayFormatter(UTC).sentence(message) == message
    assert DisplayFormatter.numbers(message) == shown


@pytest.mark.parametrize("text", ["1,5", "1,50", "1,5000", "1234,567", "0.1,500", "1,500,25", "B1,500", "1, 500"])
def test_a_comma_that_does_not_separate_thousands_is_kept(text):
    assert DisplayFormatter.numbers(text) == text


async def test_a_lots_name_and_a_reason_keep_their_commas_on_every_page(store):
    async with store.running(), store.client("operator") as operator:
        await book(operator, IN | {"lot": LOT, "note": "Pallets 100,200"})
        await operator.patch(f"{ENTRIES}/2", json={"changes": {"mass_kg": 2500}, "reason": REASON})
        await book(operator, {"kind": "weigh", "lot": LOT, "weighed_kg": 250, "at": "2026-03-01"})
        await book(operator, {"kind": "out", "lot": LOT, "mass_kg": 5})
        await operator.delete(f"{ENTRIES}/5", params={"reason": REASON})
        await store.chamber_when(lambda it: any(lot["queries"] for lot in it["lots"]))
        pages = {path: await page_text(store, path, name=LOT) for path in ("/", "/lots", "/lot", "/trail")}
        entries = await page_text(store, "/parts/lot", "section", name=LOT)
    for path, page in pages.items():
        assert (LOT in page, f"A 1{GAP}500" in page) == (True, False), path
    assert f'Entry 3 corrects entry 2 (reason: "{REASON}"): Booked 2{GAP}500 kg' in pages["/trail"]
    assert f'Entry 6 cancels entry 5 (reason: "{REASON}").' in pages["/trail"]
    assert 'Note: "Pallets 100,200".' in pages["/trail"]
    assert f"Booked 2{GAP}500 kg of pork-frozen into freezer {REASON}" in entries


@pytest.mark.parametrize(
    ("name", "reason"), [("cold", REASON), (LOT, "Rewiring"), ("cold", 'New 2" valve, order 12,345')]
)
async def test_an_alarms_name_and_reason_keep_their_commas(store, name, reason):
    store.plant["limits"] = {name: COLD}
    async with store.running(), store.client("operator") as operator:
        await store.get_when("alarms", lambda found: found["alarms"])
        await operator.post(f"{ALARMS}/1/shelve", json={"minutes": 90, "reason": reason})
        alarms, trail = await page_text(store, "/alarms"), await page_text(store, "/trail")
    assert f"{name}: probe.air is at" in alarms
    assert f"Reason: {reason}" in alarms
    assert f'shelved the limit alarm of {name} (alarm 1) for 1 h 30 min. Reason: "{reason}".' in trail
