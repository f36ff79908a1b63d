"""One made-up network, written as clean tables and as three ERP systems would export it."""

import csv
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

import numpy as np
import xlsxwriter

AS_OF = date(2026, 3, 2)
DAYS, TRANSFER_DAYS, BOX = 900, 3, 12
SITES = ("central", "north", "south")


@dataclass(frozen=True)
class Truth:
    parts: list  # number, price, lead time, supplier
    lines: list  # day, part, site, quantity; negative for a return
    orders: list  # order, part, supplier, quantity, ordered, received
    transfers: list  # order, part, site, quantity, left
    stock: list  # part, site, on hand


@cache
def truth():
    rng = np.random.default_rng(14)

    def days(count, margin=0):
        return sorted(AS_OF - timedelta(int(n)) for n in rng.integers(1 + margin, DAYS, count))

    parts = [
        (f"{400100 + 7 * n}", round(12.5 + 37.25 * n, 2), 7 * (2 + n % 5), f"V{n % 3 + 1}0")
        for n in range(12)
    ]
    lines, orders, transfers = [], [], []
    for n, (part, _, lead_time, supplier) in enumerate(parts):
        for site, weight in zip(SITES, (2, 3, 1), strict=True):
            for day in days(rng.poisson(weight * (3 + n % 4 * 2))):
                lines.append((day, part, site, int(rng.choice([1, 1, 1, 2, 4]))))
        for day in days(6, margin=60):
            received = day + timedelta(lead_time + int(rng.integers(0, 5)))
            orders.append((f"45000{len(orders):03}", part, supplier, 24, day, received))
        for site in SITES[1:]:
            for at, day in enumerate(days(4, margin=10)):
                transfers.append((f"47000{len(transfers):03}", part, site, 3 + at, day))
    lines += [(day + timedelta(2), *pair, -1) for day, *pair, _ in lines[::60] if day.year < 2026]
    stock = [(part, site, int(rng.integers(2, 9))) for part, *_ in parts for site in SITES]
    return Truth(parts, sorted(lines), orders, transfers, stock)


def write_csv(path, header, rows, encoding="utf-8", **dialect):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows([header, *rows])


def clean(folder, names):
    """The tables that a careful person would have made, with the ERP's `names` for the sites."""
    world, site = truth(), dict(zip(SITES, names, strict=True))
    tables = {
        "parts": ("part price lead_time_days supplier", world.parts),
        "locations": (
            "location role lead_time_days",
            [(names[0], "central", ""), *((name, "local", TRANSFER_DAYS) for name in names[1:])],
        ),
        "order_lines": (
            "date part location quantity",
            [(day, part, site[at], units) for day, part, at, units in world.lines],
        ),
        "replenishments": ("order_id part supplier quantity ordered_on received_on", world.orders),
        "stock": ("part location on_hand", [(p, site[at], n) for p, at, n in world.stock]),
    }
    for table, (header, rows) in tables.items():
        write_csv(folder / f"{table}.csv", header.split(), rows)


def _german(number, decimals=0):
    text = f"{abs(number):,.{decimals}f}".translate(str.maketrans(",.", ".,"))
    return text + "-" * (number < 0)


def _sap_list(path, title, header, rows):
    widths = [max(len(str(row[at])) for row in (header, *rows)) for at in range(len(header))]
    lines = [
        "|" + "|".join(f"{cell:<{width}}" for cell, width in zip(row, widths, strict=True)) + "|"
        for row in (header, *rows)
    ]
    rule = "-" * len(lines[0])
    text = [f"02.03.2026   {title}", rule, lines[0], rule, *lines[1:], rule, ""]
    path.write_text("\r\n".join(text), encoding="cp1252", newline="")


def sap(folder):
    """German lists: a ledger a year, a code of the firm's own, and prices apart and per 100."""
    world, names = truth(), ("1000", "1100", "1200")
    plant, price = dict(zip(SITES, names, strict=True)), {p[0]: p[1] for p in world.parts}
    moves = []
    for at, (day, part, site, units) in enumerate(world.lines):
        code = "262" if units < 0 else "Z61" if at % 7 == 0 else "261"
        moves.append((day, part, plant[site], code, -units, ""))
    for order, part, _, units, _, day in world.orders:
        moves.append((day, part, "1000", "101", units, order))
    for order, part, site, units, day in world.transfers:
        moves.append((day, part, "1000", "641", -units, order))
        moves.append((day + timedelta(TRANSFER_DAYS), part, plant[site], "101", units, order))
    for at, (day, part, site, _) in enumerate(world.lines[::40]):
        moves.append((day, part, plant[site], ("551", "702")[at % 2], -1, ""))
    folder.mkdir(parents=True)
    header = [
        "Material",
        "Werk",
        "LOrt",
        "BwA",
        "Buch.dat.",
        "Menge",
        "BME",
        "Betrag Hauswähr",
        "Bestellung",
    ]
    for year in {day.year for day, *_ in moves}:
        rows = [
            (
                *(part, site, f"000{1 + day.day % 2}", code, f"{day:%d.%m.%Y}"),
                *(_german(units), "ST", _german(units * price[part], 2), order),
            )
            for day, part, site, code, units, order in sorted(moves)
            if day.year == year
        ]
        _sap_list(folder / f"Export Belege {year}.txt", "Materialbelegliste", header, rows)
    style = {"encoding": "cp1252", "delimiter": ";"}
    write_csv(
        folder / "werksdaten.csv",
        ["Material", "Werk", "Planlieferzeit", "Lieferant", "Disponent"],
        [
            (part, name, days if name == "1000" else 2, supplier, "D01")
            for part, _, days, supplier in world.parts
            for name in names
        ],
        **style,
    )
    write_csv(
        folder / "bewertung.csv",
        ["Material", "Gleitender Preis", "Standardpreis", "Preiseinheit", "Währung"],
        [(part, _german(100 * cost, 2), "0,00", 100, "EUR") for part, cost in price.items()],
        **style,
    )
    orders = [
        (order, part, supplier, units, f"{placed:%d.%m.%Y}", f"{came:%d.%m.%Y}", "")
        for order, part, supplier, units, placed, came in world.orders
    ]
    orders += [(f"4600{n}", *row[1:5], "", "L") for n, row in enumerate(orders[::9])]
    header = "Einkaufsbeleg;Material;Lieferant;Bestellmenge;Belegdatum;WE-Datum;Löschkennzeichen"
    write_csv(folder / "EXPORT(3).csv", header.split(";"), orders, **style)
    bins = [
        (part, plant[site], store, units)
        for part, site, on_hand in world.stock
        for store, units in (("0001", on_hand - 1), ("0002", 1))
    ]
    header = ["Material", "Werk", "Lagerort", "Frei verwendbar"]
    _sap_list(folder / "liste.txt", "Lagerbestandsliste", header, bins)
    return names


def business_central(folder):
    """One Dutch workbook, with a sheet of entries for each year and a location for transit."""
    world, names = truth(), ("UTRECHT", "GRONINGEN", "VENLO")
    code = dict(zip(SITES, names, strict=True))
    entries = [
        (day, ("Verkoop", "Verbruik")[at % 2], part, code[site], -units)
        for at, (day, part, site, units) in enumerate(world.lines)
    ]
    entries += [(day, "Inkoop", part, names[0], n) for _, part, _, n, _, day in world.orders]
    for _, part, site, units, day in world.transfers:
        arrival = day + timedelta(TRANSFER_DAYS)
        legs = ((day, names[0], "EIGEN LOG."), (arrival, "EIGEN LOG.", code[site]))
        for when, start, end in legs:
            entries += [
                (when, "Transfer", part, start, -units),
                (when, "Transfer", part, end, units),
            ]
    entries += [(d, "Pos. correctie", p, code[at], 1) for d, p, at, _ in world.lines[::50]]
    header = ["Boekingsdatum", "Boekingssoort", "Artikelnr.", "Vestigingscode", "Aantal", "Volgnr."]
    numbered = [(*entry, at) for at, entry in enumerate(sorted(entries), 7001)]
    sheets = {
        f"Posten {year}": (header, [entry for entry in numbered if entry[0].year == year])
        for year in sorted({entry[0].year for entry in entries})
    }
    sheets["Blad1"] = (
        ["Nr.", "Omschrijving", "Kostprijs", "Levertermijnberekening", "Leveranciersnr."],
        [(p, f"Lager {p[-2:]}", cost, f"{days // 7}W", by) for p, cost, days, by in world.parts],
    )
    sheets["Blad2"] = (
        ["Documentnr.", "Nr.", "Leveranciersnr.", "Aantal", "Orderdatum", "Ontvangstdatum"],
        world.orders,
    )
    sheets["Vestigingen"] = (["Code", "Naam"], [(n, n.title()) for n in (*names, "EIGEN LOG.")])
    folder.mkdir(parents=True)
    options = {"default_date_format": "dd-mm-yyyy"}
    with xlsxwriter.Workbook(folder / "Map1.xlsx", options) as book:
        for name, (header, rows) in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate([header, *rows]):
                sheet.write_row(at, 0, row)
    return names


def odoo(folder):
    """French moves between shelves, a workshop and partners, some cancelled and some in boxes."""
    world, names = truth(), ("LYON/Stock", "LILLE/Stock", "NICE/Stock")
    shelf = dict(zip(SITES, names, strict=True))
    customers, boxed = "Partenaires/Clients", world.parts[0][0]
    moves = []
    for at, (day, part, site, units) in enumerate(world.lines):
        ends = [shelf[site] + "/Étagère 2" * (at % 3 == 0), customers]
        if at % 5 == 0 and units > 0:
            ends[1] = "Chantier"
        moves.append((day, part, *ends[:: 1 if units > 0 else -1], abs(units), "Unités", "Fait"))
        if at % 15 == 0:
            moves.append((day, part, shelf[site], customers, 9, "Unités", "Annulé"))
    for _, part, _, units, _, day in world.orders:
        moves.append((day, part, "Partenaires/Fournisseurs", names[0], units, "Unités", "Fait"))
    for _, part, site, units, day in world.transfers:
        moves.append((day, part, names[0], shelf[site], units, "Unités", "Fait"))
    for day, part, site, _ in world.lines[::45]:
        moves.append((day, part, shelf[site], "Emplacements virtuels/Rebut", 1, "Unités", "Fait"))
    write_csv(
        folder / "Mouvement de stock (stock.move).csv",
        ["Date", "Produit", "De", "Vers", "Quantité", "Unité de mesure", "Statut"],
        [(f"{day} 09:30:00", f"[{part}] Joint", *rest) for day, part, *rest in sorted(moves)],
        quoting=csv.QUOTE_ALL,
    )
    write_csv(
        folder / "Produit (product.template).csv",
        [
            "Référence interne",
            "Nom",
            "Coût",
            "Délai de livraison",
            "Fournisseur",
            "Unité de mesure",
        ],
        [(part, "Joint", *rest, "Unités") for part, *rest in world.parts],
    )
    write_csv(
        folder / "Ligne de commande (purchase.order.line).csv",
        [
            "Bon de commande",
            "Produit",
            "Fournisseur",
            "Quantité",
            "Date de commande",
            "Date de réception",
        ],
        [(order, f"[{part}] Joint", *rest) for order, part, *rest in world.orders],
    )
    write_csv(
        folder / "Quants (stock.quant).csv",
        ["Produit", "Emplacement", "Quantité en stock", "Unité de mesure"],
        [
            (
                f"[{part}] Joint",
                shelf[site],
                *((n / BOX, "Carton") if part == boxed else (n, "Unités")),
            )
            for part, site, n in world.stock
        ],
    )
    return names


# What the user knows, by a word of the question. To all others, Enter.
ERPS = {
    "sap": (sap, {"Z61": "issue"}),
    "business_central": (business_central, {}),
    "odoo": (odoo, {"Chantier": "customer", "How many days": TRANSFER_DAYS, "Carton": BOX}),
}
