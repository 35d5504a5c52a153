import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coldkeep.physics import fog, moist_air, pan, pan_sizing
from coldkeep.physics.moist_air import Air
from coldkeep.physics.output_curve import Knobs, Limit
from coldkeep.physics.pan_settings import Envelope, curve
from coldkeep.runtime.errors import InputError

CHAMBER = Air.from_ratio(-18, 0.0007)
CHANNEL = pan.Channel(0.2, 0.2, 12, 1.2)
NUCLEATION = fog.Nucleation()
ENVELOPE = Envelope(17.0, NUCLEATION, (5, 50), (5, 55))


def settings_for(channel, chamber, demand_kg_h, envelope):
    return curve(channel, chamber, envelope).pick(demand_kg_h)


def diameter_um(rating, chamber=CHAMBER):
    return fog.mix(rating.outlet, chamber, NUCLEATION).diameter_um


@pytest.mark.parametrize(
    ("air_c", "water_c", "speed", "reynolds", "outlet_c", "outlet_pct", "water_kg_h", "droplet_um"),
    [(30, 35, 1.2, 14_900, 30.5, 67, 3.6, 19.9), (25, 30, 1.5, 19_200, 25.7, 66, 3.3, 17.5)],
)
def test_reference_ratings(air_c, water_c, speed, reynolds, outlet_c, outlet_pct, water_kg_h, droplet_um):
    channel = pan.Channel(0.2, 0.2, 12, speed)
    rating = pan.rate(channel, CHAMBER, air_c, water_c)
    assert rating.reynolds == pytest.approx(reynolds, rel=0.01)
    assert rating.outlet_c == pytest.approx(outlet_c, abs=0.1)
    assert rating.outlet_humidity_pct == pytest.approx(outlet_pct, abs=0.5)
    assert rating.water_kg_h == pytest.approx(water_kg_h, abs=0.05)
    assert diameter_um(rating) == pytest.approx(droplet_um, abs=0.1)
    assert pan.range_warnings(channel, CHAMBER, air_c, water_c, rating) == []


def test_the_published_correlations():
    assert pan.nusselt(10_000) == pytest.approx(144.5, abs=0.1)
    assert pan.sherwood(10_000) == pytest.approx(111.9, abs=0.1)
    assert (35 - pan.surface_c(30, 11, 35)) / (30 - 11) == pytest.approx(0.446 * (19 / 24) ** -0.1)


def test_the_march_has_converged(monkeypatch):
    coarse = pan.rate(CHANNEL, CHAMBER, 30, 35).water_kg_h
    monkeypatch.setattr(pan, "_STEPS", 400)
    assert coarse == pytest.approx(pan.rate(CHANNEL, CHAMBER, 30, 35).water_kg_h, rel=0.003)


def test_an_unheated_pan_is_an_adiabatic_saturator():
    rating = pan.rate(pan.Channel(0.2, 0.2, 200, 1.2), CHAMBER, 30, 1)
    assert rating.outlet_c == pytest.approx(moist_air.wet_bulb_c(30, 0.0007, 101_325), abs=0.3)
    assert rating.outlet_humidity_pct == pytest.approx(100, abs=0.1)


def test_unheated_air_fogs_over_the_water():
    assert pan.rate(CHANNEL, CHAMBER, -18, 35).pan_supersaturation > NUCLEATION.critical_supersaturation


def test_out_of_range_still_answers_and_says_so():
    channel = pan.Channel(0.2, 0.3, 12, 5.0)
    rating = pan.rate(channel, CHAMBER, 55, 60)
    assert rating.water_kg_h > 0
    said = " ".join(pan.range_warnings(channel, CHAMBER, 55, 60, rating))
    for expected in (
        "1 to 4 m/s",
        "0.176 to 0.244 m",
        "8000 to 22000",
        "40 to 60 K",
        "1.1 to 50.1",
        "16.1 to 52.3",
    ):
        assert expected in said
    assert "carries drops" in said


@pytest.mark.parametrize("demand_kg_h", [1.0, 1.8, 2.6])
def test_the_inverse_meets_a_demand_within_reach(demand_kg_h):
    found = settings_for(CHANNEL, CHAMBER, demand_kg_h, ENVELOPE)
    assert found.limit is None
    assert pan.rate(CHANNEL, CHAMBER, found.knobs.air_c, found.knobs.water_c).water_kg_h == pytest.approx(
        demand_kg_h, rel=0.015
    )


def test_the_inverse_is_as_cheap_and_as_strong_as_an_exhaustive_search():
    rating = pan.rate(CHANNEL, CHAMBER, np.arange(22.0, 43)[:, None], np.arange(200, 400) / 10)
    safe = diameter_um(rating) <= 17.0
    heat_kw = rating.air_heater_kw + rating.water_heater_kw

    found = settings_for(CHANNEL, CHAMBER, 2.6, ENVELOPE)
    chosen_kw = heat_kw[round(found.knobs.air_c) - 22, round(10 * found.knobs.water_c) - 200]
    assert chosen_kw <= heat_kw[safe & (rating.water_kg_h >= 2.6)].min()

    most = settings_for(CHANNEL, CHAMBER, 50, ENVELOPE)
    assert most.limit == Limit.FOG
    assert most.water_kg_h == pytest.approx(rating.water_kg_h[safe].max())


@pytest.mark.parametrize(
    ("chamber", "demand_kg_h", "envelope", "limit"),
    [
        (CHAMBER, 0.1, ENVELOPE, Limit.LOWEST_OUTPUT),
        (CHAMBER, 9, Envelope(17, NUCLEATION, (5, 50), (5, 20)), Limit.HEATERS),
        (CHAMBER, 9, Envelope(60, NUCLEATION, (2, 2), (5, 55)), Limit.FOG_IN_PAN),
        (Air.from_humidity(-30, 90), 1, Envelope(2.8, NUCLEATION), Limit.NO_SAFE_SETTING),
    ],
)
def test_the_inverse_names_what_limits_it(chamber, demand_kg_h, envelope, limit):
    assert settings_for(CHANNEL, chamber, demand_kg_h, envelope).limit == limit


@settings(max_examples=40)
@given(st.floats(-40, 10), st.floats(20, 120), st.floats(0, 8), st.sampled_from([2.8, 10.0, 17.0]))
def test_settings_are_in_range_and_safe_or_say_that_none_is(chamber_c, humidity_pct, demand_kg_h, limit_um):
    chamber = Air.from_humidity(chamber_c, humidity_pct)
    found = settings_for(CHANNEL, chamber, demand_kg_h, Envelope(limit_um, NUCLEATION, (5.5, 44.4), (7.25, 50)))
    assert 5.5 <= found.knobs.air_c <= 44.4
    assert 7.25 <= found.knobs.water_c <= 50
    rating = pan.rate(CHANNEL, chamber, found.knobs.air_c, found.knobs.water_c)
    safe = diameter_um(rating, chamber) <= limit_um and rating.pan_supersaturation < 1.12
    assert safe == (found.limit != Limit.NO_SAFE_SETTING)


@pytest.mark.parametrize("duty_kg_h", [0.8, 3, 12])
def test_a_sized_channel_gives_its_duty_just_inside_the_limit(duty_kg_h):
    channel = pan_sizing.size(duty_kg_h, CHAMBER, pan_sizing.DesignPoint(27, 32, 1.5, 0.2), ENVELOPE)
    rating = pan.rate(channel, CHAMBER, 27, 32)
    assert duty_kg_h <= rating.water_kg_h <= 1.03 * duty_kg_h
    assert 16.5 < diameter_um(rating) <= 17


def test_sizing_refuses_a_design_that_fogs_in_the_pan():
    with pytest.raises(InputError, match="warmer air or cooler water"):
        pan_sizing.size(3, CHAMBER, pan_sizing.DesignPoint(-15, 50, 1.5, 0.2), ENVELOPE)


FAST_CHANNEL = pan.Channel(0.2, 0.2, 12, 4.0)
WITH_FAN = curve(FAST_CHANNEL, CHAMBER, Envelope(17.0, NUCLEATION, fan_pct=(10, 100)), full_speed_kw=1.0)


@pytest.mark.parametrize("demand_kg_h", [1.2, 2.0, 2.8, 3.5])
def test_with_a_fan_the_setting_is_as_cheap_as_an_exhaustive_search_finds(demand_kg_h):
    def rated(air_c, water_c, fan_pct):
        rating = pan.rate(pan.Channel(0.2, 0.2, 12, 0.04 * fan_pct), CHAMBER, air_c, water_c)
        return rating, rating.heaters_kw + (fan_pct / 100) ** 3

    every, power_kw = rated(*np.meshgrid(np.arange(22.0, 43), np.arange(161, 360, 2) / 10, [25.0, 30.0, 35.0, 40.0]))
    cheapest_kw = power_kw[(diameter_um(every) <= 17) & (every.water_kg_h >= demand_kg_h)].min()
    found = WITH_FAN.pick(demand_kg_h)
    chosen, chosen_kw = rated(*found.knobs[:3])
    assert chosen.water_kg_h == pytest.approx(demand_kg_h, rel=0.015)
    assert diameter_um(chosen) <= 17
    assert found.power_kw == pytest.approx(chosen_kw, rel=0.005)
    assert chosen_kw <= 1.003 * cheapest_kw


def test_the_fan_stays_inside_the_range_of_the_correlations():
    assert [WITH_FAN.pick(demand).knobs.fan_pct for demand in (0, 99)] == [25, 40]  # 1 m/s, and Re 21,000.


def test_air_and_fan_are_moved_only_for_a_saving():
    best = WITH_FAN.pick(1.5).knobs
    assert WITH_FAN.pick(1.5, best._replace(air_c=best.air_c + 1)).knobs.air_c == best.air_c + 1
    assert WITH_FAN.pick(1.5, Knobs(air_c=40.0, fan_pct=40.0)).knobs == best


def test_a_setting_is_rated_alike_alone_and_among_others():
    channel, chamber = pan.Channel(0.2, 0.2, 6.0, 2.0), Air.from_humidity(-18, 90)
    airs_c, waters_c = np.array([5.0, 25.0, 48.0, 110.0]), np.array([52.0, 16.0, 30.0, 75.0])
    alone = [float(pan.rate(channel, chamber, *each).water_kg_h) for each in zip(airs_c, waters_c, strict=True)]
    assert pan.rate(channel, chamber, airs_c, waters_c).water_kg_h == pytest.approx(alone, rel=1e-12)
