import re
import tomllib
from pathlib import Path

import pytest

from flows.settings import Settings, load_settings
from flows.settings.keys import keys
from flows.settings.reference import settings_page, settings_template
from warehouse.errors import InputError


def load(tmp_path, content):
    path = tmp_path / "volplan.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_settings(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_from_notepad_loads(tmp_path, encoding):
    text = 'exports = "Privé"\r\n[plan]\r\ntarget = 0.9\r\n'
    settings = load(tmp_path, text.encode(encoding))
    assert (settings.exports, settings.plan.target) == (Path("Privé"), 0.9)


def test_a_file_that_notepad_named_txt_is_not_silently_ignored(tmp_path):
    (tmp_path / "volplan.toml.txt").write_text("[plan]\ntarget = 0.9\n")
    with pytest.raises(InputError, match="Rename"):
        load_settings(tmp_path / "volplan.toml")


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ('exports = "C:\\Users\\data"', "single quotes"),
        ('exports = "D:\\new\\tables"', "single quotes"),
        ("[plan]\ntarget = 0,95\n", "decimal point"),
        ("[plan]\nscope = central\n", "in quotes"),
        ("[plan]\nscope = \u201ccentral\u201d\n", "straight quotes"),
    ],
)
def test_common_slips_get_advice(tmp_path, text, advice):
    with pytest.raises(InputError, match=advice):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("plan.targt", "plan.target"),
        ("plans.holding_rate", "plan.holding_rate"),
        ("target", "plan.target"),
        ("forecast.order_cost", "plan.order_cost"),
        ("sources.order_lines.decimals", "sources.order_lines.decimal"),
    ],
)
def test_an_unknown_setting_suggests_the_nearest(typed, meant):
    with pytest.raises(InputError, match=f"unknown setting {typed}. Did you mean {meant}\\?"):
        Settings().overridden([f"{typed}=1"])


def test_all_mistakes_are_listed_at_once(tmp_path):
    with pytest.raises(InputError) as error:
        load(tmp_path, '[plan]\ntarget = 95\nscope = "world"\n')
    assert "plan.target = 95" in str(error.value)
    assert "fixed_locals" in str(error.value)


def test_set_overrides_the_file_and_keeps_the_rest(tmp_path):
    settings = load(tmp_path, "[plan]\ntarget = 0.9\norder_cost = 20\n").overridden(
        ["plan.target=0.97", "plan.scope=central", "plan.stream_targets.work package=0.99"]
    )
    plan = settings.plan
    assert (plan.target, plan.order_cost, plan.scope) == (0.97, 20, "central")
    assert plan.stream_targets == {"work package": 0.99}


@pytest.mark.parametrize("value", ['["project", "refit"]', "[project, refit]"])
def test_set_takes_a_list_with_or_without_quotes(value):
    settings = Settings().overridden([f"plan.excluded_streams={value}"])
    assert settings.plan.excluded_streams == ("project", "refit")


def test_a_list_without_brackets_is_told_how_to_write_one():
    with pytest.raises(
        InputError, match="excluded_streams: it should be a list in square brackets"
    ):
        Settings().overridden(["plan.excluded_streams=project"])


def test_a_pasted_secret_is_not_repeated():
    with pytest.raises(InputError) as error:
        Settings().overridden(["publish.sql.url=postgresql://erp:hunter2@127.0.0.1/erp"])
    assert "hunter2" not in str(error.value)


def test_the_template_only_switches_the_guard_on_purchases_on(tmp_path):
    guarded = Settings(guard={"max_purchase_share": 0.25})
    assert load(tmp_path, settings_template()).model_dump() == guarded.model_dump()


def test_the_template_shows_true_defaults():
    section = settings_template().split("[plan]")[1].split("[plan.")[0]
    values = tomllib.loads("\n".join(re.findall(r"^# (\w+ = (?!\.\.\.).*)$", section, re.M)))
    assert values["holding_rate"] == 0.25
    assert Settings.checked({"plan": values}, "template").plan == Settings().plan


def test_every_setting_is_described():
    assert [key.path for key in keys(Settings) if not key.field.description] == []


def test_the_settings_page_is_current():
    page = Path(__file__).parents[3] / "docs" / "settings.md"
    assert page.read_text(encoding="utf-8") == settings_page(), "Run `make docs`."


@pytest.mark.parametrize(
    ("text", "mask"),
    [
        ("Mon-Fri", 0b0011111),
        ("ma t/m vr", 0b0011111),
        ("Mon/Wed/Fri", 0b0010101),
        ("Sun-Thu", 0b1001111),
        ("Mondays, Tues.", 0b0000011),
        ("", 0b1111111),
    ],
)
def test_working_days_are_read_like_the_weekdays_in_a_table(text, mask):
    assert Settings().overridden([f"plan.working_days={text}"]).plan.working_mask == mask


@pytest.mark.parametrize("text", ["Mon..Fry", "Monsoon", "MonTueWed", "T", "1-5"])
def test_working_days_that_are_no_weekdays_are_refused(text):
    with pytest.raises(InputError, match="is not one weekday"):
        Settings().overridden([f"plan.working_days={text}"])
