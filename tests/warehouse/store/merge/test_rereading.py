from warehouse.sources.export import fingerprint_of
from warehouse.store.contents import Catalogue, FileRecord
from warehouse.store.merge.rereading import Earlier, earlier_reading


def record(load, content, name="a.csv", settings="", rules="1", table="order_lines"):
    mark = fingerprint_of(content, settings)
    return FileRecord(load, table, name, mark, rules, 10, None, {}, [], 9, load)


def reading(file, *loaded, beside=()):
    catalogue = Catalogue(loaded, frozenset([loaded[-1].file]), (len(loaded), 0))
    return earlier_reading(catalogue, file, [file, *beside])


def test_only_the_same_content_under_other_settings_or_rules_is_read_again():
    first = record(1, "x")
    assert reading(record(2, "x", rules="2"), first) == Earlier((("a.csv", 1),), 9)
    assert reading(record(2, "x", "b.csv", settings="new"), first) == Earlier((("a.csv", 1),), 9)
    assert reading(record(2, "x", "b.csv"), first) is None
    assert reading(record(2, "y", rules="2"), first) is None
    assert reading(record(2, "x", rules="2", table="replenishments"), first) is None


def test_a_file_is_superseded_by_a_later_one_that_cannot_be_read_again():
    loaded, again = (record(1, "x"), record(2, "y", "b.csv")), record(3, "x", rules="2")
    assert reading(again, *loaded).superseded
    assert not reading(again, *loaded, beside=[record(4, "y", "b.csv", rules="2")]).superseded


def test_a_query_that_is_read_in_another_way_may_repeat_its_rows():
    name = "order_lines query"
    assert reading(record(2, "y", name, rules="2"), record(1, "x", name)) == Earlier((), 9)
    assert reading(record(2, "y", name), record(1, "x", name)) is None
