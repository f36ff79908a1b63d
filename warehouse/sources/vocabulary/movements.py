"""What the codes and places in a stock ledger mean."""

import re

from warehouse.sources.vocabulary.spelling import meanings, plain, spellings

# In SAP a reversal has the next number. Types with two uses, such as 543 and 631, are left out.
_SAP = {
    "issue": (201, 221, 231, 241, 251, 261, 281, 291, 601, 452, 652, 654, 656, 658),
    "return": (202, 222, 232, 242, 252, 262, 282, 292, 602, 451, 651, 653, 655, 657),
    "receipt": (101, 105, 109, 123, 131, 162, 501, 503, 505, 511, 521, 523, 525, 531),
    "supplier_return": (102, 106, 110, 122, 132, 161, 502, 504, 506, 512, 522, 524, 526, 532),
    "transfer": (
        *range(301, 327),
        *range(341, 353),
        *range(411, 417),
        *range(453, 461),
        *(541, 542),
        *range(641, 649),
        *range(671, 678),
    ),
    "scrap": (*range(331, 337), *range(551, 557)),
    "count": (*range(561, 567), *range(701, 719)),
    "ignore": (103, 104, 107, 108, 124, 125),  # held at the door; 105 or 109 follows
}
_SAP_TYPES = {code: kind for kind, codes in _SAP.items() for code in codes}

# Three meanings are settled by the rest of the file. A `reversal` undoes an issue or a receipt. A
# `write_down` corrects a count, but some firms book their issues so. An `outflow` is an issue
# unless the issues have a name of their own.
_WORDS = meanings(
    {
        "issue": "issues, issued, goods issue, GI, material issue, stock issue, sale, sales, "
        "consumption, usage, shipment, delivery, delivery note, delivery order, delivery orders, "
        "sales shipment, service shipment, sales invoice, POS invoice, cash sale, CashSale, item "
        "fulfillment, item fulfilment, ItemShip, assembly consumption, material consumption for "
        "manufacture, work order issue, WOIssue, out, outgoing, outbound, afgifte, uitgifte, "
        "verbruik, verkoop, levering, assemblageverbruik, uit, Warenausgang, WA, Entnahme, "
        "Verbrauch, Verkauf, Ausgabe, Materialentnahme, Materialausgabe, Lieferschein, Verbrauch "
        "für Montage, Ausgang, sortie, sortie de stock, sortie de marchandises, vente, "
        "consommation, livraison, bon de livraison, consommation d'assemblage, salida, salida de "
        "mercancías, salida de material, venta, consumo, entrega, nota de entrega, despacho, "
        "consumo ensamblado, scarico, prelievo, uscita, vendita, saída, rozchód, wydanie, uttag, "
        "ISS",
        "return": "customer return, sales return, sales return receipt, return from customer, "
        "return to stock, return to store, issue reversal, klantretour, retour van klant, "
        "verkoopretour, Kundenretoure, Rücknahme, Rücklagerung, retour client, retour en stock, "
        "devolución de cliente, devolución cliente, devolución de venta, credit memo, CustCred, "
        "cash refund, CashRfnd",
        "receipt": "receipts, received, goods receipt, GR, GRN, purchase, purchases, purchase "
        "receipt, purchase invoice, PO receipt, material receipt, subcontracting receipt, item "
        "receipt, ItemRcpt, output, assembly output, in, incoming, inbound, ontvangst, "
        "ontvangsten, goederenontvangst, inkoop, assemblage-output, Wareneingang, WE, Einkauf, "
        "Zugang, Eingang, Materialannahme, Istmeldung, Montageausstoß, réception, entrée, entrée "
        "de stock, entrée de marchandises, achat, résultat d'assemblage, entrada, entrada de "
        "mercancías, recepción, compra, recibo de compra, salida desde fab, salida ensamblado, "
        "carico, entrata, acquisto, recebimento, przychód, przyjęcie, inleverans, RCT, RCPT",
        "supplier_return": "vendor return, purchase return, purchase return shipment, return to "
        "vendor, return to supplier, RTV, VOIDRECEIPT, receipt reversal, inkoopretour, retour "
        "leverancier, retour naar leverancier, Rücklieferung, Lieferantenretoure, retour "
        "fournisseur, devolución a proveedor, devolución proveedor, devolución de compra",
        "transfer": "transfers, stock transfer, internal transfer, internal transfers, material "
        "transfer, material transfer for manufacture, send to subcontractor, inventory transfer, "
        "InvTrnfr, bin transfer, BinTrnfr, transfer shipment, transfer receipt, transfer in, "
        "transfer out, SHIPTRANSFER, SHIPRECEIPT, SHIPRETURN, SHIPCANCEL, VOIDSHIPRECEIPT, "
        "STAGETRANSFER, overboeking, verplaatsing, interne verplaatsing, Umlagerung, Umbuchung, "
        "Materialübertrag, transfert, transfert interne, transferencia, transferencia interna, "
        "traslado, traspaso, trasferimento, przesunięcie, överföring, TRF, XFER",
        "scrap": "scrapped, scrapping, write-off, afkeur, afschrijving, uitval, verschroting, "
        "Verschrottung, Ausschuss, Schrott, rebut, mise au rebut, casse, desecho, desguace, "
        "chatarra, merma",
        "count": "stock count, cycle count, physical inventory, count correction, inventory, "
        "positive adjmt, positive adjustment, stock reconciliation, inventory count, inventory "
        "worksheet, InvWksht, opening balance, opening stock, CURBALADJ, RECBALADJ, PCOUNTADJ, "
        "INSERTITEM, telling, telverschil, inventarisatie, positieve correctie, pos correctie, "
        "beginvoorraad, Inventur, Inventurdifferenz, Bestandsabgleich, Anfangsbestand, "
        "inventaire, écart d'inventaire, positif ajust, ajustement positif, inventario, recuento, "
        "regularización, ajuste positivo",
        "ignore": "AVGCSTADJ, STDCSTADJ, CAPCSTADJ, STDRECADJ, revaluation, landed cost voucher",
        "reversal": "returns, returned, retour, storno, Retoure, Rückgabe, Stornierung, "
        "annulation, devolución, anulación",
        "write_down": "negative adjmt, negative adjustment, adjustment, inventory adjustment, "
        "stock adjustment, InvAdjst, negatieve correctie, neg correctie, correctie, "
        "voorraadcorrectie, Korrektur, Bestandskorrektur, négatif ajust, ajustement négatif, "
        "ajustement, ajustement de stock, ajuste negativo, ajuste, ajuste de inventario, ADJ",
        "outflow": "Abgang",
    }
) | {"return": "reversal"}

# One code for issues, receipts and transfers alike.
CATCH_ALL_CODES = spellings(
    "stock entry, Lagerbuchung, voorraadboeking, écriture de stock, entrada de inventario"
)
# A list of all transactions has these beside the shipment, for the same demand.
ORDER_CODES = spellings(
    "sales order, SalesOrd, verkooporder, Kundenauftrag, commande client, pedido de venta"
)
# NetSuite ships and receives transfers and returns under the types of sales and purchases.
_ORIGINS = meanings(
    {
        "transfer": "transfer order, intercompany transfer order, TrnfrOrd",
        "return": "return authorization, return authorisation, RtnAuth",
        "supplier_return": "vendor return authorization, vendor return authorisation, VendAuth",
    }
)
_PLACES = meanings(
    {
        "customer": "customers, klant, klanten, Kunde, Kunden, client, clients, cliente, clientes, "
        "consumption, verbruik, Verbrauch, consommation, consumo",
        "production": "productie, Produktion, Fertigung, producción",
        "supplier": "suppliers, vendor, vendors, leverancier, leveranciers, Lieferant, "
        "Lieferanten, fournisseur, fournisseurs, proveedor, proveedores",
        "scrap": "scrapped, afkeur, afgekeurd, Ausschuss, Schrott, rebut, desecho, desechos, "
        "chatarra",
        "count": "inventory adjustment, inventory adjustments, inventory loss, lost and found, "
        "voorraadaanpassing, voorraadcorrectie, voorraadverlies, Bestandsanpassung, "
        "Bestandskorrektur, Inventurdifferenz, Inventur, ajustement d'inventaire, ajustement de "
        "stock, perte d'inventaire, ajuste de inventario, ajustes de inventario, pérdida de "
        "inventario",
        "transit": "in transit, goods in transit, transit location, inter-warehouse transit, "
        "inter-company transit, onderweg, Transitlager, en transit, tránsito, en tránsito",
    }
)
# How fast a part moves, or how a demand came about. Neither says which way the goods went.
_CLASS = re.compile(
    r"(very|zeer|sehr|tres|muy)?"
    r"(fast|slow|medium|non?|dead|obsolete|dormant|high|low|normaa?le?|snel|langzaam|traag|"
    r"schnell|langsam|mittel|rapid[eoa]|lent[eoa]?|moyen(ne)?|medi[oa]|alt[oa]|baj[oa]|"
    r"rush|urgente?|emergency|spoed|eilig|regular|standard|routine|(un)?planned|(on)?gepland|"
    r"(un)?geplant|breakdown|preventive|corrective|manual|automatic)"
    r"(mov(ing|ers?|ement)|stock|lopers?|lopend|dreher|laufer|orders?)?"
)
# Stock is an asset, so a debit adds to it.
DIRECTIONS = meanings(
    {
        "in": "S, Soll, D, Dr, debit, debet, debe, Zugang, Eingang, entrée, entrada",
        "out": "H, Haben, haber, C, Cr, credit, uit, Abgang, Ausgang, sortie, salida",
    }
)


def meaning_of_code(code: str) -> str | None:
    """What a movement type usually is, such as `issue` for `261`. None if it is not known."""
    if number := re.fullmatch(r"0*(\d{3})(?:\.0|\s.*)?", code):
        return _SAP_TYPES.get(int(number[1]))
    return _WORDS.get(plain(code))


def is_a_class(code: str) -> bool:
    """Whether a word such as `Fast mover` or `Rush` sorts parts or demand, and not movements."""
    return bool(_CLASS.fullmatch(plain(code)))


def meaning_of_origin(text: str) -> str | None:
    """What a movement is that was made from a document such as `Transfer Order #12`."""
    return _ORIGINS.get(plain(text.partition("#")[0]))


def meaning_of_place(place: str) -> str | None:
    """What a place outside the warehouses is, such as `customer` for `Partners/Customers`."""
    last = re.split(r"[/:]", place)[-1]
    return _PLACES.get(plain(re.sub(r" - \w+$", "", last)))  # ERPNext adds the company
