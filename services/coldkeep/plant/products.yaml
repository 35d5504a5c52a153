# The built-in products and packaging. The keys are the same as under "products" and "packaging" in the plant file.
# Each figure names one of these sources.
sources:
  assumed: An assumed value. Either no source was accessible, or the accessible sources disagree.
  ashrae: >-
    ASHRAE's table of transpiration coefficients, after Sastry, taken from secondary sources. The values for pear, onion
    and potato come from only one copy of the table.
  ashrae-foods: >-
    ASHRAE's table of the composition of foods, taken from a secondary source. The values for beef are for lean sirloin.
  fitted-frozen: >-
    Fitted to a weight loss of 2 % a year at -18 °C, 90 %RH over ice and 0.3 m/s. The published range for unwrapped meat
    is 1.5 to 3 %. The air conditions are assumed.
  fitted-chilled: Fitted to the allowance for three days. The air is assumed to be at 0 °C, 85 %RH and 0.3 m/s.
  klin: >-
    The allowances in the published trial at Klin: 2,888 kg on 236.4 t from 6 April to 18 November, and 744 kg on 117 t
    from 19 November to 18 May. We distributed these totals over the months.
  order-75: >-
    USSR Ministry of Trade, order 75 of 26 March 1980. The values are for first-category carcasses and bacon pork.
  order-252: >-
    Russian Ministry of Industry and Trade, order 252 of 1 March 2013. The values are for refrigerated stores in climate
    group 1. July and August use the value for June.
  podpryatov: >-
    Ukrainian norms for refrigerated stores, in the textbook of Podpryatov, Skaletska and Senkov, taken from a secondary
    source. Months that are not in the table use the value of its last month.
  uc-davis: >-
    UC Davis Produce Facts. Respiration is converted at 5.9 W/t for each ml of CO2 per kg and hour. The values for
    apples and potatoes are taken from a secondary source.
  usda-66: >-
    USDA Handbook 66, draft of 2002, taken from a secondary source. Respiration is converted at 3 W/t for each mg of CO2
    per kg and hour.
  wflo: WFLO Commodity Storage Manual, "Meats, Frozen".
  films: Biosystems Engineering, table 11.2. The values are for 25 µm films of LDPE and of nylon with LDPE.

products:
  beef-frozen:
    coldest_c: {value: -60, source: assumed}
    warmest_c: {value: -8, source: assumed}
    usual_c: {value: -18, source: wflo}
    highest_humidity_pct: {value: 99, source: assumed}
    area_m2_kg: {value: 0.012, source: assumed}
    transpiration_ng_kg_s_pa: {value: 57.14, source: fitted-frozen}
    settling_days: {value: 2, source: assumed}
    monthly_allowance_pct: {value: [0.1, 0.1, 0.1, 0.13, 0.16, 0.18, 0.18, 0.18, 0.18, 0.16, 0.12, 0.1], source: klin}
    water_pct: {value: 71.7, source: ashrae-foods}
    freezing_c: {value: -1.7, source: ashrae-foods}
    density_kg_m3: {value: 1050, source: assumed}
    fresh_layer_pa_s_m4_kg2: {value: 4.0e+7, source: fitted-chilled}
  beef-chilled:
    coldest_c: {value: -1.5, source: assumed}
    warmest_c: {value: 7, source: assumed}
    usual_c: {value: 0, source: assumed}
    highest_humidity_pct: {value: 90, source: assumed}
    area_m2_kg: {value: 0.012, source: assumed}
    water_activity: {value: 0.99, source: assumed}
    dried_layer_pa_s_m4_kg2: {value: 4.0e+7, source: fitted-chilled}
    first_days_allowance_pct: {value: [0.34, 0.5, 0.58], source: order-75}
    water_pct: {value: 71.7, source: ashrae-foods}
    freezing_c: {value: -1.7, source: ashrae-foods}
    density_kg_m3: {value: 1050, source: assumed}
  pork-frozen:
    coldest_c: {value: -60, source: assumed}
    warmest_c: {value: -8, source: assumed}
    usual_c: {value: -18, source: wflo}
    highest_humidity_pct: {value: 99, source: assumed}
    area_m2_kg: {value: 0.014, source: assumed}
    transpiration_ng_kg_s_pa: {value: 40, source: assumed}
    settling_days: {value: 2, source: assumed}
    water_pct: {value: 68, source: assumed}
    freezing_c: {value: -2, source: assumed}
    density_kg_m3: {value: 1040, source: assumed}
    fresh_layer_pa_s_m4_kg2: {value: 1.5e+8, source: fitted-chilled}
  pork-chilled:
    coldest_c: {value: -1.5, source: assumed}
    warmest_c: {value: 7, source: assumed}
    usual_c: {value: 0, source: assumed}
    highest_humidity_pct: {value: 90, source: assumed}
    area_m2_kg: {value: 0.014, source: assumed}
    water_activity: {value: 0.99, source: assumed}
    dried_layer_pa_s_m4_kg2: {value: 1.5e+8, source: fitted-chilled}
    first_days_allowance_pct: {value: [0.24, 0.4, 0.48], source: order-75}
    water_pct: {value: 68, source: assumed}
    freezing_c: {value: -2, source: assumed}
    density_kg_m3: {value: 1040, source: assumed}
  lamb-frozen:
    coldest_c: {value: -60, source: assumed}
    warmest_c: {value: -8, source: assumed}
    usual_c: {value: -18, source: wflo}
    highest_humidity_pct: {value: 99, source: assumed}
    area_m2_kg: {value: 0.04, source: assumed}
    transpiration_ng_kg_s_pa: {value: 90, source: assumed}
    settling_days: {value: 2, source: assumed}
    water_pct: {value: 73, source: assumed}
    freezing_c: {value: -1.9, source: assumed}
    density_kg_m3: {value: 1040, source: assumed}
    fresh_layer_pa_s_m4_kg2: {value: 1.1e+9, source: fitted-chilled}
  lamb-chilled:
    coldest_c: {value: -1.5, source: assumed}
    warmest_c: {value: 7, source: assumed}
    usual_c: {value: 0, source: assumed}
    highest_humidity_pct: {value: 90, source: assumed}
    area_m2_kg: {value: 0.04, source: assumed}
    water_activity: {value: 0.99, source: assumed}
    dried_layer_pa_s_m4_kg2: {value: 1.1e+9, source: fitted-chilled}
    first_days_allowance_pct: {value: [0.39, 0.57, 0.66], source: order-75}
    water_pct: {value: 73, source: assumed}
    freezing_c: {value: -1.9, source: assumed}
    density_kg_m3: {value: 1040, source: assumed}
  apple:
    coldest_c: {value: -1.5, source: assumed}
    warmest_c: {value: 8, source: assumed}
    usual_c: {value: 0, source: uc-davis}
    highest_humidity_pct: {value: 95, source: uc-davis}
    area_m2_kg: {value: 0.1, source: assumed}
    transpiration_ng_kg_s_pa: {value: 42, source: ashrae}
    water_activity: {value: 0.98, source: assumed}
    respiration_w_t: {value: 10, source: assumed}
    settling_days: {value: 3, source: assumed}
    monthly_allowance_pct: {value: [0.25, 0.25, 0.3, 0.3, 0.3, 0.5, 0.5, 0.5, 1.0, 0.4, 0.3, 0.3], source: podpryatov}
    water_pct: {value: 83.9, source: ashrae-foods}
    freezing_c: {value: -1.1, source: ashrae-foods}
    density_kg_m3: {value: 840, source: assumed}
  pear:
    coldest_c: {value: -1.5, source: assumed}
    warmest_c: {value: 8, source: assumed}
    usual_c: {value: -0.5, source: uc-davis}
    highest_humidity_pct: {value: 95, source: uc-davis}
    area_m2_kg: {value: 0.09, source: assumed}
    transpiration_ng_kg_s_pa: {value: 69, source: ashrae}
    water_activity: {value: 0.98, source: assumed}
    respiration_w_t: {value: 12, source: uc-davis}
    settling_days: {value: 3, source: assumed}
    monthly_allowance_pct: {value: [0.5, 0.4, 0.4, 0.4, 0.5, 0.5, 0.5, 0.5, 1.0, 0.8, 0.6, 0.6], source: podpryatov}
    water_pct: {value: 83.8, source: ashrae-foods}
    freezing_c: {value: -1.6, source: ashrae-foods}
    density_kg_m3: {value: 1000, source: assumed}
  potato:
    coldest_c: {value: 1, source: assumed}
    warmest_c: {value: 12, source: assumed}
    usual_c: {value: 4, source: uc-davis}
    highest_humidity_pct: {value: 98, source: uc-davis}
    area_m2_kg: {value: 0.1, source: assumed}
    transpiration_ng_kg_s_pa: {value: 44, source: ashrae}
    water_activity: {value: 0.98, source: assumed}
    respiration_w_t: {value: 8, source: assumed}
    settling_days: {value: 15, source: assumed}
    monthly_allowance_pct: {value: [0.5, 0.5, 0.5, 0.8, 0.8, 0.8, 0.8, 0.8, 1.0, 0.6, 0.6, 0.5], source: order-252}
    water_pct: {value: 79, source: ashrae-foods}
    freezing_c: {value: -0.6, source: assumed}
    density_kg_m3: {value: 1080, source: assumed}
  carrot:
    coldest_c: {value: -1, source: assumed}
    warmest_c: {value: 8, source: assumed}
    usual_c: {value: 0, source: usda-66}
    highest_humidity_pct: {value: 98, source: usda-66}
    area_m2_kg: {value: 0.15, source: assumed}
    transpiration_ng_kg_s_pa: {value: 1207, source: ashrae}
    water_activity: {value: 0.99, source: assumed}
    respiration_w_t: {value: 45, source: usda-66}
    settling_days: {value: 3, source: assumed}
    monthly_allowance_pct: {value: [0.7, 0.7, 0.7, 1.0, 1.0, 1.0, 1.0, 1.0, 2.2, 1.3, 1.2, 0.8], source: order-252}
    water_pct: {value: 87.8, source: ashrae-foods}
    freezing_c: {value: -1.4, source: ashrae-foods}
    density_kg_m3: {value: 1030, source: assumed}
  cabbage:
    coldest_c: {value: -1, source: assumed}
    warmest_c: {value: 8, source: assumed}
    usual_c: {value: 0, source: usda-66}
    highest_humidity_pct: {value: 98, source: usda-66}
    area_m2_kg: {value: 0.05, source: assumed}
    transpiration_ng_kg_s_pa: {value: 223, source: assumed}  # Two copies of ASHRAE's table give 223 and 671.
    water_activity: {value: 0.99, source: assumed}
    respiration_w_t: {value: 15, source: usda-66}
    settling_days: {value: 3, source: assumed}
    water_pct: {value: 92.2, source: ashrae-foods}
    freezing_c: {value: -0.9, source: ashrae-foods}
    density_kg_m3: {value: 750, source: assumed}
  onion:
    coldest_c: {value: -1, source: assumed}
    warmest_c: {value: 8, source: assumed}
    usual_c: {value: 0, source: uc-davis}
    highest_humidity_pct: {value: 70, source: uc-davis}
    area_m2_kg: {value: 0.1, source: assumed}
    transpiration_ng_kg_s_pa: {value: 60, source: ashrae}
    water_activity: {value: 0.98, source: assumed}
    respiration_w_t: {value: 18, source: uc-davis}
    settling_days: {value: 10, source: assumed}
    water_pct: {value: 89.7, source: ashrae-foods}
    freezing_c: {value: -0.9, source: assumed}
    density_kg_m3: {value: 970, source: assumed}
  grape:
    coldest_c: {value: -1.5, source: assumed}
    warmest_c: {value: 8, source: assumed}
    usual_c: {value: -0.5, source: uc-davis}
    highest_humidity_pct: {value: 95, source: uc-davis}
    area_m2_kg: {value: 0.25, source: assumed}
    transpiration_ng_kg_s_pa: {value: 100, source: assumed}
    water_activity: {value: 0.98, source: assumed}
    respiration_w_t: {value: 9, source: uc-davis}
    settling_days: {value: 3, source: assumed}
    monthly_allowance_pct: {value: [0.4, 0.4, 0.4, 0.4, 0.4, 0.4, 0.4, 0.4, 1.0, 0.8, 0.8, 0.6], source: podpryatov}
    water_pct: {value: 81, source: assumed}
    freezing_c: {value: -2.1, source: assumed}
    density_kg_m3: {value: 1070, source: assumed}

packaging:
  polyethylene:
    transmission_g_m2_day: {value: 22, source: films}
    open_pct: {value: 3, source: assumed}
    insulation_m2_k_w: {value: 0.005, source: assumed}
  vacuum-bag:
    transmission_g_m2_day: {value: 8, source: films}
    open_pct: {value: 0, source: assumed}
    insulation_m2_k_w: {value: 0.001, source: assumed}
  perforated-liner:
    transmission_g_m2_day: {value: 22, source: films}
    open_pct: {value: 50, source: assumed}
    insulation_m2_k_w: {value: 0.02, source: assumed}
  carton:
    transmission_g_m2_day: {value: 2000, source: assumed}
    open_pct: {value: 30, source: assumed}
    insulation_m2_k_w: {value: 0.04, source: assumed}
  stockinet:
    transmission_g_m2_day: {value: 50000, source: assumed}
    open_pct: {value: 70, source: assumed}
    insulation_m2_k_w: {value: 0.003, source: assumed}
