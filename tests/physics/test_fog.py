import numpy as np
import pytest

from coldkeep.physics import fog
from coldkeep.physics.fog import Cooling, Medium, Nucleation, Verdict
from coldkeep.physics.medium_energy import energy_cost
from coldkeep.physics.moist_air import Air
from coldkeep.runtime.errors import InputError

FREEZER = Air.from_humidity(-18, 95)


def moist(temperature_c, humidity_pct):
    return Medium.of(Air.from_probe(temperature_c, humidity_pct))


def cost(medium, **options):
    diameter_um = float(fog.mix(medium, FREEZER, Nucleation()).diameter_um)
    return energy_cost(medium, FREEZER, diameter_um=diameter_um, limit_um=17.0, cop=2.0, **options)


@pytest.mark.parametrize(
    ("medium", "chamber_c", "supersaturation", "diameter_um"),
    [
        (Medium.steam(120), -2.5, 7.86, 55.0),
        (Medium.steam(100), -18, 23.6, 113.7),
        (Medium.steam(100), -30, 55.5, 124.9),
        (moist(6, 62), -18, 0.96, 0),
        (moist(15, 70), -18, 1.33, 12.7),
        (moist(20, 70), -18, 1.55, 15.4),
        (moist(23, 70), -18, 1.70, 16.9),
        (moist(30, 70), -18, 2.13, 20.2),
        (moist(20, 70), -25, 2.14, 17.8),
        (moist(20, 70), 2, 0.96, 0),
    ],
)
def test_reference_fogs(medium, chamber_c, supersaturation, diameter_um):
    found = fog.mix(medium, Air.from_humidity(chamber_c, 95), Nucleation())
    assert found.max_supersaturation == pytest.approx(supersaturation, rel=0.005)
    assert found.diameter_um == pytest.approx(diameter_um, rel=0.005)


@pytest.mark.parametrize(
    ("cooling", "limit_um", "surface_m2_kg"),
    [(Cooling.FORCED_AIR, 17.0, 350), (Cooling.FINNED_COIL, 10.0, 588), (Cooling.PANEL, 2.8, 2174)],
)
def test_published_limits(cooling, limit_um, surface_m2_kg):
    assert fog.DROPLET_LIMIT_UM[cooling] == limit_um
    assert fog.specific_surface_m2_kg(limit_um) == pytest.approx(surface_m2_kg, rel=0.025)


@pytest.mark.parametrize(
    ("diameter_um", "expected"), [(0.0, Verdict.NO_FOG), (17.0, Verdict.ABSORBED), (18.9, Verdict.FALLOUT)]
)
def test_the_floor_sheet_trial(diameter_um, expected):
    assert fog.verdict(diameter_um, fog.DROPLET_LIMIT_UM[Cooling.FORCED_AIR]) == expected


def test_both_fitted_constants_are_settings():
    usual = fog.mix(moist(20, 70), FREEZER, Nucleation()).diameter_um
    assert fog.mix(moist(20, 70), FREEZER, Nucleation(nuclei_per_kg=8 * 4.65e8)).diameter_um == pytest.approx(usual / 2)
    assert fog.mix(moist(20, 70), FREEZER, Nucleation(critical_supersaturation=1.6)).diameter_um == 0


def test_an_array_of_jets_gives_the_same_as_each_alone():
    temperatures, ratios = np.array([6.0, 20.0, 30.0]), np.array([0.003, 0.01, 0.02])
    alone = [
        float(fog.mix(Medium.moist_air(*jet), FREEZER, Nucleation()).diameter_um)
        for jet in zip(temperatures, ratios, strict=True)
    ]
    assert fog.mix(Medium.moist_air(temperatures, ratios), FREEZER, Nucleation()).diameter_um == pytest.approx(alone)


@pytest.mark.parametrize(("temperature_c", "kwh_kg"), [(15, 2.07), (20, 1.81), (23, 1.69)])
def test_heat_for_each_kilogram_absorbed(temperature_c, kwh_kg):
    assert cost(moist(temperature_c, 70)).heat_kwh_kg == pytest.approx(kwh_kg, abs=0.007)


def test_the_cheapest_moist_air_is_at_the_fog_limit():
    cheapest_c = min(range(10, 36), key=lambda temperature_c: cost(moist(temperature_c, 70)).total_kwh_kg)
    assert cheapest_c == 23


def test_steam_that_falls_out_costs_more_than_moist_air():
    assert cost(Medium.steam(100)).total_kwh_kg > 2 * cost(moist(23, 70)).total_kwh_kg


def test_outdoor_air_is_free_to_make_and_loads_the_coolers_more():
    outdoor = cost(moist(8, 70), outdoor=True)
    assert outdoor.heat_kwh_kg == 0
    assert outdoor.compressor_kwh_kg > cost(moist(23, 70)).compressor_kwh_kg


def test_a_medium_drier_than_the_chamber_has_no_cost_a_kilogram():
    with pytest.raises(InputError, match="no wetter"):
        cost(moist(20, 1))
