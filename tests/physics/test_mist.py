import pytest

from coldkeep.physics import mist
from coldkeep.physics.mist import Fogger
from coldkeep.physics.moist_air import Air


def test_a_droplets_life_and_fall_agree_with_a_sum_by_the_wet_bulb():
    air = Air.from_humidity(2, 90)
    at_droplet, in_room = (
        it.vapour_pressure_pa / (461.5 * 275.15) for it in (Air.from_humidity(air.wet_bulb_c, 100), air)
    )
    life_s, fall_m = Fogger(1.0, 5.0, 0.0).flight(air, share=0.0)
    # A coarse droplet is 10 um. Vapour diffuses at 22 mm2/s, and the air's viscosity is 17.3 uPa s.
    assert life_s == pytest.approx(1000 * 1e-10 / (8 * 2.2e-5 * (at_droplet - in_room)), rel=0.1)
    assert 2 * fall_m / life_s == pytest.approx(1000 * 9.81 * 1e-10 / (18 * 1.73e-5), rel=0.01)


def test_life_goes_with_the_size_squared_over_the_deficit():
    def life_s(droplet_um, pct):
        return Fogger(1.0, droplet_um, 0.0).flight(Air.from_humidity(2, pct), share=0.0)[0]

    assert [life_s(20, 90) / life_s(10, 90), life_s(10, 98) / life_s(10, 90)] == pytest.approx([4, 5])


def test_the_same_mist_is_fine_at_85_pct_and_falls_out_at_98():
    fogger = Fogger.of_type("high-pressure")
    assert [fogger.droplet_um <= fogger.limit_um(Air.from_humidity(2, pct)) for pct in (85, 98)] == [True, False]


@pytest.mark.parametrize("kind", [kind for kind in mist.DEFAULTS if kind != "pad"])
@pytest.mark.parametrize("free_fall_m", [0.1, 5.0])
@pytest.mark.parametrize("share", [0.2, 1.0])
def test_the_three_limits_are_one(kind, free_fall_m, share):
    fogger = Fogger.of_type(kind, free_fall_m=free_fall_m)
    air = Air.from_humidity(2, fogger.highest_humidity_pct(Air.from_humidity(2, 50), share))
    assert (fogger.limit_um(air, share), fogger.largest_share(air)) == pytest.approx((fogger.droplet_um, share))


def test_a_pad_makes_no_droplets_and_a_sheet_test_replaces_the_model():
    wet = Air.from_humidity(2, 99.9)
    foggers = [Fogger.of_type("pad"), *(Fogger.of_type("centrifugal", own_limit_um=um) for um in (None, 25, 15))]
    assert [each.largest_share(wet) for each in foggers] == [1, 0, 1, 0]
