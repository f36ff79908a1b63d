"""The settings under which one ledger gives receipts as well as order lines."""

from warehouse.sources.ledger.kinds import UNKNOWN_CODES
from warehouse.sources.settings import LEDGER_COLUMNS, Dialect, TableSource
from warehouse.sources.vocabulary.movements import meaning_of_code

_OF_SUPPLIERS = ("receipt", "supplier_return")


def for_receipts(own: TableSource, lines: TableSource) -> TableSource:
    """The `own` settings, completed by those under which the same ledger gives order lines."""
    shared = (*Dialect.model_fields, "sheet", "sign", "movement_column")
    update = {key: getattr(own, key) or getattr(lines, key) for key in shared}
    # To the order lines, a receipt is something to ignore.
    kinds = {
        code: kind
        for code, kind in lines.movements.items()
        if kind != "ignore" or (code != "*" and meaning_of_code(code) not in _OF_SUPPLIERS)
    }
    if lines.movements.get("*") == "ignore":
        kinds[UNKNOWN_CODES] = "ignore"
    columns = ("part", "quantity", "unit", "status", *LEDGER_COLUMNS)
    inherited = {
        "movements": kinds,
        "places": lines.places,
        "keep": lines.keep,
        "drop": lines.drop,
        "columns": {name: cell for name, cell in lines.columns.items() if name in columns}
        | ({"posted_on": lines.columns["date"]} if "date" in lines.columns else {}),
        "values": {k: v for k, v in lines.values.items() if k in (*columns, "location")},
    }
    update |= {key: given | getattr(own, key) for key, given in inherited.items()}
    return own.model_copy(update=update)


def beside_orders(orders: TableSource, lines: TableSource) -> TableSource:
    """The settings of a ledger's receipts, where those of `orders` describe another source."""
    own = TableSource(
        columns={"order_id": orders.ledger_order_column or ""},
        query=lines.query,
        url_env=lines.url_env,
    )
    return for_receipts(own, lines)
