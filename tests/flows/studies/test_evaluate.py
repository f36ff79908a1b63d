from tests.flows.commands import KNOWN_RATES, write_tables


def test_the_supply_column_names_the_model_that_was_scored(volplan, tmp_path):
    stock = "part,location,reorder_point\nrelay,North,1\n"
    exports = write_tables(tmp_path / "exports", **KNOWN_RATES, stock=stock)
    result = volplan("evaluate", exports, "--set", "plan.supply=best")
    assert set(result.levels["supply"]) == {"regular"}
