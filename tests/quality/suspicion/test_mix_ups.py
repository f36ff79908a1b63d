import polars as pl


def test_two_companies_at_one_location_are_named_until_the_settings_choose(firm):
    firm.write(order_lines=firm.coded("Company Code", "1000", firm.more(300, code="2000")))
    (finding,) = firm.findings()
    assert (finding.check, finding.severity) == ("companies", "warning")
    for kept, lines in (('"1000"', 600), ('"1000", "2000"', 900)):
        assert firm.findings(f'[sources.order_lines]\nkeep = {{ "Company Code" = [{kept}] }}') == []
        assert firm.read.order_lines.height == lines


def test_a_company_for_each_location_is_no_mix_up(firm):
    assert firm.write(order_lines=firm.lines.with_columns(Company="location")).findings() == []


def test_price_and_lead_time_under_each_others_header_stop_the_run(firm):
    swapped = firm.parts.with_columns(price="lead_time_days", lead_time_days="price")
    (answer,) = firm.write(parts=swapped).stop("swapped_columns")
    assert firm.findings(answer) == []


def test_measured_lead_times_beside_prices_with_cents_are_no_mix_up(firm):
    measured = firm.parts.with_columns(lead_time_days=pl.col("price").sqrt().round(2))
    assert firm.write(parts=measured).findings() == []
