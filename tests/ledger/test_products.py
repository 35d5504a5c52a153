import pytest
from hypothesis import given
from hypothesis import strategies as st

from coldkeep.ledger import drying_rate
from coldkeep.plant import products
from coldkeep.runtime.errors import InputError
from tests.support.ledger_harness import LedgerHarness

SHIPPED = products.builtin_catalogue()


def lost_pct(product, days, celsius, pct, keys=None, **fields):
    office = LedgerHarness(days, **keys or {}).air(celsius=celsius, pct=pct)
    office.book("in", product=product, mass_kg=100, **fields)
    return office.lot().loss


def test_every_figure_names_a_source_that_is_listed():
    data = products.data_file()
    rows = [*data["products"].values(), *data["packaging"].values()]
    assert {figure["source"] for row in rows for figure in row.values()} == set(data["sources"])
    meats = {f"{meat}-{state}" for meat in ("beef", "pork", "lamb") for state in ("frozen", "chilled")}
    assert set(SHIPPED.products) == meats | {"apple", "pear", "potato", "carrot", "cabbage", "onion", "grape"}


def test_frozen_beef_loses_about_two_percent_a_year():
    assert lost_pct("beef-frozen", 365, -18, 90).kg == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(("meat", "allowed_pct"), [("beef", 0.58), ("pork", 0.48), ("lamb", 0.66)])
def test_chilled_meat_meets_its_three_day_allowance(meat, allowed_pct):
    assert lost_pct(f"{meat}-chilled", 3, 0, 85).kg == pytest.approx(allowed_pct, rel=0.05)


@pytest.mark.parametrize(("product", "published"), [("apple", 42), ("cabbage", 223), ("carrot", 1207)])
def test_produce_carries_its_published_transpiration(product, published):
    surface = SHIPPED.products[product].surface
    assert 1e12 * surface.area_m2_kg / surface.skin_resistance_pa_s_m2_kg == pytest.approx(published, rel=0.01)


@pytest.mark.parametrize(("product", "factor"), [("beef-frozen", 3), ("pork-frozen", 4)])
def test_an_assumed_coefficient_has_the_wider_interval(product, factor):
    kg, low_kg, high_kg = lost_pct(product, 30, -18, 60)
    assert [kg / low_kg, high_kg / kg] == pytest.approx([factor, factor], rel=0.1)


def test_near_saturation_the_probes_error_outweighs_the_estimate():
    kg, low_kg, high_kg = lost_pct("beef-frozen", 30, -18, 99)
    assert low_kg == 0
    assert high_kg > 5 * kg > 0


def test_frost_is_reported_and_makes_up_for_no_loss():
    office = LedgerHarness(20).air(days=(0, 10)).air(days=(10, 20), pct=108)
    office.book("in")
    with_frost, office.today = office.lot(), 10
    assert with_frost.loss.kg == pytest.approx(office.lot().loss.kg)
    rate = with_frost.rate(drying_rate.rate_line_at(with_frost.goods, -18, 0.3, 101325), 108)
    assert rate.kg_h == 0 < rate.condensation_kg_h


def test_a_ventilated_pile_loses_less_than_the_same_goods_in_the_open():
    assert 0 < lost_pct("carrot", 1, 4, 70, airflow_m3_h_t=50).kg < lost_pct("carrot", 1, 4, 70).kg / 2


def test_a_pile_with_its_fans_stopped_loses_only_carbon():
    office = LedgerHarness(10).air(celsius=4, fans=0.0)
    office.book("in", product="potato", airflow_m3_h_t=50)
    (part,) = office.lot().segments
    assert part.kg == pytest.approx(part.carbon_kg)
    assert part.kg > 0


def test_tighter_packaging_loses_less():
    kinds = [None, "stockinet", "carton", "polyethylene", "vacuum-bag"]
    losses = [lost_pct("beef-frozen", 30, -18, 85, packaging=kind).kg for kind in kinds]
    assert losses == sorted(set(losses), reverse=True)
    assert losses[-1] < losses[0] / 10


@given(st.sampled_from(sorted(SHIPPED.products)), st.floats(-80, 60), st.floats(1, 110), st.booleans())
def test_the_interval_holds_the_estimate_in_any_air(product, celsius, pct, is_pile):
    kg, low_kg, high_kg = lost_pct(product, 2, celsius, pct, airflow_m3_h_t=50 if is_pile else None)
    assert 0 <= low_kg <= kg <= high_kg <= 100


def test_a_site_adds_products_packaging_and_allowances():
    own = {
        "quince": {"like": "apple", "transpiration_ng_kg_s_pa": 84, "source": "Our trial"},
        "Apple": {"monthly_allowance_pct": 0.31},
    }
    office = LedgerHarness(31, products=own, packaging={"net": {"transmission_g_m2_day": 1e6, "open_pct": 100}})
    office.air(celsius=1, pct=80)
    office.book("in", "apples", product="apple")
    office.book("in", "quinces", product="quince", packaging="net")
    apples, quinces = office.statements()
    assert apples.allowance_kg == pytest.approx(310)
    assert quinces.loss.kg == pytest.approx(2 * apples.loss.kg, rel=0.1)


def test_a_lot_keeps_its_figures_when_its_product_is_taken_out_of_the_plant_file():
    office = LedgerHarness(10, products={"mutton": {"like": "lamb-frozen"}}).air()
    office.book("in", product="mutton")
    later = LedgerHarness(10, office.state)
    assert later.lot().loss == office.lot().loss
    with pytest.raises(InputError, match='"mutton" is not a known product'):
        later.book("in", "more", product="mutton")


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"area_m2_kg": 0.1}, 'is a new product. Give it "like", or else add these keys: coldest_c'),
        ({"like": "aple"}, '"aple" is not a known product. Did you mean "apple"'),
        ({"like": "apple", "usual_c": 20}, "must be between coldest_c and warmest_c"),
        ({"like": "apple", "monthly_allowance_pct": [1, 2]}, "one value, or twelve"),
    ],
)
def test_a_wrong_product_is_explained(own, message):
    with pytest.raises(InputError, match=message):
        LedgerHarness(products={"quince": own})
