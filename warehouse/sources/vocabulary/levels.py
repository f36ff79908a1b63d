"""The fields in which ERP systems keep a reorder point and an order quantity."""

from warehouse.sources.vocabulary.spelling import meanings

# Odoo orders once the position is below its minimum.
MINIMUMS = (
    "product min qty, min quantity, minimum quantity, min qty, minimale hoeveelheid, min "
    "hoeveelheid, Mindestmenge, min Menge, quantité minimale, quantité minimum, quantité min, "
    "cantidad mínima, min"
)
# These stand beside Odoo's bare Min, which elsewhere could be anything.
ODOO_RULE_HEADERS = "trigger, route, preferred route, to order, multiple quantity, qty multiple"
ERPNEXT_LEVELS = (
    "warehouse reorder level, reorder levels warehouse reorder level, re-order level reorder "
    "level based on warehouse"
)
SAP_PARTS = "MATNR, material, material number, Materialnummer, materiaal, article, artikel"
SAP_METHODS = (
    "DISMM, MRP type, MRP-kenmerk, Dispomerkmal, Dispositionsmerkmal, type de planification, "
    "característica de planificación, caract planif nec"
)

LEVEL_HEADERS = {
    "stock.reorder_point": ERPNEXT_LEVELS,
    "planning_method": f"{SAP_METHODS}, reordering policy, bestelbeleid, "
    "Wiederbeschaffungsverfahren, méthode réapprovisionnement, directiva reaprov",
    "lot_sizing": "DISLS, lot sizing procedure, MRP lot size, lot size key, Dispolosgröße, "
    "Losgrößenverfahren, clé calcul taille lot, tamaño lote planif nec",
    "maximum": "product max qty, max quantity, maximum quantity, max qty, MABST, maximum stock "
    "level, maximum inventory, maximale hoeveelheid, max hoeveelheid, maximale voorraad, "
    "Höchstmenge, max Menge, Höchstbestand, Maximalbestand, quantité maximale, quantité maximum, "
    "quantité max, stock maximum, cantidad máxima, stock máximo, max",
    "multiple": "qty multiple, multiple quantity, quantity multiple, order multiple, BSTRF, "
    "rounding value, veelvoud, Mengenvielfaches, Rundungswert, Losgrößenrundungsfaktor, quantité "
    "multiple, multiple de quantité, commandé par, cantidad múltiple, múltiplos de pedido",
}

# SAP's MRP types and Business Central's reordering policies, where they change the figures' sense.
PLANNING_METHODS = meanings(
    {
        "to_demand": "PD, ND, P1, P2, P3, P4, X0, Lot-for-Lot, Order, Los-für-Los, Auftrag, "
        "lot voor lot, lot pour lot, commande, lote a lote, pedido",
        "up_to": "Maximum Qty, maximumaantal, maximaal aantal, Auffüllen auf Maximalbestand, "
        "qté maximum, cdad máxima, cant máxima",
    }
)
LOT_SIZING = meanings({"fixed": "FX, FS", "as_needed": "EX", "up_to": "HB, H1"})
