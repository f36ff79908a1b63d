"""Headers in ERP systems' own exports, and in German, French and Spanish.

A list is in order of preference, and its first header that a file has is read. Headers joined by
`=` are equally good, and must agree. A list under `table.column` comes before that of `column`.
"""

from warehouse.sources.vocabulary.levels import LEVEL_HEADERS, MINIMUMS

_BASE_UNITS = (
    "base unit of measure, base unit, base uom, BUn, MEINS, stock uom, stock unit, primary stock "
    "unit, ISSUEUNIT, issue unit, basiseenheid, basishoeveelheidseenheid, voorraadeenheid, "
    "Basismengeneinheit, Basiseinheit, Basiseinheitencode, BME, unité de base, unité de quantité "
    "de base, UQB, unidad de medida base, unidad medida base, UMB"
)
_UNITS = (
    "unit of measure, unit of measure code, uom, product uom, product uom id, uom id, eenheid, "
    "maateenheid, code van maateenheid, Mengeneinheit, Einheit, Einheitencode, Maßeinheit, ME, "
    "unité, unité de mesure, code unité, UdM, unidad, unidad de medida, cód unidad medida, UM"
)
# SAP gives a quantity twice: in the part's base unit, and in the unit in which it was entered.
ENTRY_UNITS = (
    "ERFME, EUn, unit of entry, entry unit, Erfassungsmengeneinheit, ErfassungsME, EME, unité de "
    "saisie, UQS, unidad de medida de entrada, UME, invoereenheid"
)
ENTRY_QUANTITIES = (
    "ERFMG, qty in unit of entry, quantity in unit of entry, qty in un of entry, quantity in "
    "UnE, Menge in Erfassungsmengeneinheit, Menge in ErfassME, quantité en unité de saisie, qté "
    "en unité saisie, ctd en UM entrada, hoeveelheid in invoereenheid, qty in UnE, Menge in EME, "
    "qté en UQS, ctd en UME"
)
BASE_QUANTITIES = (
    "quantity base, qty base, stock qty, qty as per stock uom, transfer qty, actual qty, qty "
    "change, Menge Basis, aantal basis, quantité base, cantidad base"
)
POSTING_DATES = (
    "posting date, pstng date, BUDAT, transaction date, boekingsdatum, boekdatum, ACTUALDATE, "
    "actual date, TRANSDATE, TRANDATE, BUDAT_MKPF, posting datetime, date done, effective date, "
    "movement date, mutatiedatum, Buchungsdatum, Buchdatum, Buch dat, Bewegungsdatum, date "
    "comptable, date de comptabilisation, date comptabilisation, date cpt, date de mouvement, "
    "date du mouvement, date mouvement, fecha de contabilización, fecha contabilización, fe "
    "contabilización, fecha contab, fe contab, fecha registro, fecha de registro, fecha de "
    "movimiento, fecha movimiento, fecha, Transaktionsdatum, transactiedatum, date de "
    "transaction, fecha de transacción"
)
_SERIALS = (
    "serial no, serial number, SERNR, ROTASSETNUM, lot serial number, serial lot number, "
    "serienummer, Seriennummer, Seriennr, numéro de série, n° de série, lot numéro de série, "
    "número de serie, nº serie, lot, lot no, lot number, lot id, LOTNUM, batch, batch no, batch "
    "number, CHARG, partij, lotnummer, Charge, Chargennr, n° lot, lote, nº lote, S/N, serial nr, "
    "serienr, inventory number, Los-/Seriennummer, partij/serienummer, lote/nº de serie, "
    "lote/número de serie"
)
# SAP's plant, and the storage locations within it.
PLANTS = "plant, plnt, WERKS, Werk, vestiging, division, Div, centro, Ce"
STORAGE_LOCATIONS = (
    "storage location, SLoc, stor loc, stor location, LGORT, Lagerort, LOrt, magazijn, magasin, "
    "Mag, almacén, Alm"
)
PURCHASE_ORDERS = (
    "purchase order, EBELN, po number, inkooporder, inkoopordernummer, purchasing document, purch "
    "doc, PONUM, PO, PO no, purchase order no, order reference, inkoopdocument, Bestellung, "
    "Bestellnummer, Bestellnr, Einkaufsbeleg, document d'achat, commande d'achat, bon de "
    "commande, documento de compras, documento compras, pedido de compra, orden de compra"
)
# In SAP this is the day that was promised. Elsewhere it may be the day on which the goods came.
DELIVERY_DATES = (
    "delivery date, deliv date, leverdatum, Lieferdatum, date de livraison, fecha de entrega"
)
SAP_PURCHASE_ORDERS = (
    "EBELN, purchasing document, purch doc, inkoopdocument, Einkaufsbeleg, document d'achat, "
    "documento de compras, documento compras"
)
_TYPES = (
    "type, document type, doc type, operation type, operation, transaction, kind, soort, Typ, Art, "
    "Belegart, Belegtyp, Vorgang, Vorgangsart, nature, type d'opération, tipo, tipo de operación"
)
_NAMES = "name, naam, nom, nombre"
_NUMBERS = "no, nr, nº, n°"

ERP_HEADERS = {
    "part": "ITEMNUM, default code, internal reference, product internal reference, product id "
    "default code, item name number, interne referentie, Materialnummer, Materialnr, "
    "Teilenummer, Teilenr, Sachnummer, interne Referenz, Ersatzteil, Teil, Produkt, référence "
    "interne, code article, n° article, nº article, numéro d'article, numéro article, référence "
    "article, réf article, référence pièce, code produit, pièce, produit, referencia interna, nº "
    "producto, n° producto, código de artículo, código artículo, código del artículo, cód "
    "artículo, número de artículo, código de producto, código del producto, número de material, "
    "número de pieza, artículo, producto, repuesto, pieza, order lines/product, order "
    "line/product id",
    "location": "STORELOC, storeroom, store, stock location, inventory location, warehouse id, "
    "location name, warehouse name, stor loc, stor location, vestigingscode, "
    "opslaglocatie, Werk = Lagerort = LOrt, Lagerortcode, Lager, Standort, division = magasin = "
    "Div = Mag, code magasin, entrepôt, dépôt, emplacement, centro = almacén = Ce = Alm, cód "
    "almacén, código de almacén, código almacén, bodega, ubicación",
    "price": "AVGCOST, average cost, STDCOST, valuation rate, moving price, mov avg price, unit "
    "cost LCY, LASTCOST, last direct cost, last purchase price, last purchase rate, purchase "
    "price, voortschrijdende gemiddelde prijs, waarderingstarief, Einstandspreis, gleitender "
    "Durchschnittspreis = gleitender Preis = Standardpreis, Bewertungspreis, Wertansatz, "
    "Stückpreis, Stückkosten, Einzelpreis, Einkaufspreis, EK-Preis, Preis, kosten, coût "
    "unitaire, prix moyen pondéré = PMP = prix standard, prix de revient, prix unitaire, prix "
    "d'achat, taux de valorisation, coût, prix, coste unitario, costo unitario, precio medio "
    "variable = precio variable = precio estándar, precio de coste, precio unitario, precio de "
    "compra, tasa de valoración, coste, costo, precio, MvAvgPrice",
    "lead_time_days": "lead time calculation, planned deliv time, pl deliv time, PDT, purchase "
    "lead time, supplier lead time, vendor lead time, delivery lead time, vendors delivery lead "
    "time, seller ids delay, geplande levertijd, levertermijn, levertermijnberekening, "
    "levertijdberekening, Planlieferzeit, Wiederbeschaffungszeit, Beschaffungszeit, WBZ, "
    "Lieferzeit, Lieferfrist, Vorlaufzeit, Transportzeit, délai prévisionnel de livraison, délai "
    "prév livrais, délai de réappro, délai de réapprovisionnement, délai d'approvisionnement, "
    "délai appro, délai de livraison, délai livraison, délai, plazo de entrega previsto, plazo "
    "entrega prev, plazo entrega días, plazo de entrega, plazo entrega, tiempo de entrega, plazo "
    "de aprovisionamiento, plazo, plazo entrega previsto",
    "handling_days": "WEBAZ, GR processing time, GR proc time, GRT, goods receipt processing "
    "time, goods receipt time, inbound whse handling time, handling time, put-away time, "
    "GO-verwerkingstijd, verwerkingstijd goederenontvangst, inslagtijd, WE-Bearbeitungszeit, "
    "WE-BearbZeit, Wareneingangsbearbeitungszeit, Einlagerungszeit, temps de réception, temps de "
    "traitement EM, tiempo de tratamiento EM, tiempo tratamiento EM, tmpo tratamiento EM, "
    "inbound warehouse handling time, eingeh Lagerdurchlaufzeit, eingehende Lagerdurchlaufzeit, "
    "inkomende magazijnverwerkingstijd, délai enlogement, tiempo manip alm entrada",
    "shelf_life_days": "shelf life, total shelf life, MHDHB, expiration calculation, expiration "
    "time, houdbaarheid, houdbaarheidsduur, Gesamthaltbarkeit, Haltbarkeit, Haltbarkeitsdauer, "
    "Ablaufdatumsformel, durée de conservation, durée totale de conservation, vida útil, duración "
    "total de conservación",
    "description": "display name, short text, materiaalomschrijving, Materialkurztext, Kurztext, "
    "Bezeichnung, Artikelbezeichnung, Artikelname, Beschreibung, désignation, désignation article, "
    "libellé, nom, descripción, texto breve de material, denominación, nombre",
    "supplier": "preferred vendor, default supplier, primary vendor, buy-from vendor no, fixed "
    "vendor, supplier supplying plant, vendor supplying plant, leveranciersnr, Lieferant, "
    "Lieferantennummer, Lieferantennr, Kreditor, Kreditorennr, Eink von Kred-Nr, fournisseur, n° "
    "fournisseur, code fournisseur, proveedor, nº proveedor, código de proveedor, acreedor",
    "moq": "minimum order qty, min lot size, Mindestbestellmenge, Mindestlosgröße, minimale "
    "Losgröße, Mindestabnahme, quantité minimum de commande, quantité minimale de commande, qté "
    "minimum commande, taille de lot minimale, cantidad mínima de pedido, cantidad mínima pedido, "
    "pedido mínimo, tamaño de lote mínimo, tamaño lote mínimo",
    "pack_size": "afrondingswaarde, Rundungswert, Losgrößenrundungsfaktor, Packungsgröße, "
    "Verpackungsmenge, valeur d'arrondi, multiple de commande, commandé par, valor de redondeo, "
    "múltiplos de pedido, múltiplo de pedido",
    "criticality": "Kritikalität, criticité, criticidad",
    "replaced_by": "follow-up material, Nachfolgematerial, Nachfolger, ersetzt durch, remplacé "
    "par, article de remplacement, sustituido por, reemplazado por, material reemplazante",
    "repairable": "reparable, reparierbar, Reparaturteil, Tauschteil",
    "group": "product group, item group, material group, MATKL, item category code, item "
    "category, product category, categ id, commodity group, artikelgroep, productgroep, "
    "goederengroep, Warengruppe, Artikelgruppe, Produktgruppe, groupe de marchandises, groupe "
    "d'articles, famille, grupo de artículos, familia",
    "discontinued_on": "end of life, AUSDT, effective-out date, Auslaufdatum, date de fin de "
    "série, fin de vie, fecha de expiración de serie",
    "introduced_on": "Einführungsdatum, date de lancement, fecha de lanzamiento",
    "blocked": "purchasing blocked, discontinued, obsolete, disabled, inactive, is inactive, "
    "geblokkeerd, inkoop geblokkeerd, vervallen, gesperrt, Einkauf gesperrt, bloqué, achat bloqué, "
    "bloqueado, compras bloqueadas",
    "shipped_on": "versandt am, ausgeliefert am, expédié le, enviado el",
    "since": "seit, gültig ab, depuis, desde",
    "starts_on": "Beginn, von, gültig ab, début, date de début, desde, fecha de inicio",
    "ends_on": "Ende, bis, gültig bis, fin, date de fin, hasta, fecha de fin",
    "unit": f"{_UNITS}, {_BASE_UNITS}, {ENTRY_UNITS}",
    "status": "state, line status, order status, document status, docstatus, PO status, "
    "regelstatus, orderstatus, toestand, Zustand, Belegstatus, Auftragsstatus, Bestellstatus, "
    "statut, état, estado, estatus, situación, état de la ligne, statut de la ligne, statut de "
    "la commande, état de la commande, estado de la línea, estado del pedido, Positionsstatus, "
    "Zeilenstatus",
    "cancelled": "canceled, is cancelled, LOEKZ, deletion indicator, deletion flag, deleted, "
    "ABGRU, reason for rejection, voided, void, geannuleerd, verwijderd, verwijderindicator, "
    "storniert, Löschkennzeichen, Löschkz, gelöscht, Absagegrund, annulé, annulée, témoin de "
    "suppression, supprimé, anulado, cancelado, indicador de borrado, XLOEK, Storno, "
    "Stornokennzeichen, rejection reason, reden van afwijzing, afwijzingsreden, motif de refus, "
    "motivo de rechazo",
    "serial": _SERIALS,
    "bin": "bin code, bin number, bin no, BINNUM, LGPLA, LGPBE, storage bin, bin location, shelf, "
    "shelf no, vak, schap, opslaglocatiecode, Lagerplatz, Lagerplatzcode, Lagerfach, Fach, casier, "
    f"code emplacement, cód ubicación, estante, {_SERIALS}",
    "preferred": "is preferred, is default, ISDEFAULT, default, primary, FLIFN, fixed, voorkeur, "
    "bevorzugt, préféré, preferido, is primary, fixed source, fixed source of supply, feste "
    "Bezugsquelle, vaste bron, source fixe, fuente fija, principal",
    "role": "Rolle, Lagerart, Lagertyp, Typ, función, tipo",
    "target": "Servicegrad, Lieferbereitschaftsgrad, Ziel, taux de service, objectif, nivel de "
    "servicio, objetivo",
    "opened_on": "eröffnet am, Eröffnungsdatum, date d'ouverture, fecha de apertura",
    "closed_on": "geschlossen am, Schließungsdatum, date de fermeture, fecha de cierre",
    "date": "Bedarfsdatum, Auftragsdatum, Entnahmedatum, date de commande, date de sortie, fecha "
    f"de pedido, fecha de salida, {POSTING_DATES}, BLDAT, Belegdatum, date document, fecha de "
    "documento, shipment date, ship date, date scheduled, scheduled date, verzenddatum, "
    "Warenausgangsdatum, WADAT_IST",
    "quantity": f"Anzahl, quantité, qté, cantidad, ctd, cant, {BASE_QUANTITIES}, qty done, "
    f"quantity done, product qty, product uom qty, Verbrauch, {ENTRY_QUANTITIES}, ordered "
    "quantity, order lines/quantity, order line/product uom qty, KWMENG, LFIMG",
    "order_id": "AUFNR, voucher no, voucher, WONUM, REFWO, sales order, werkordernummer, "
    "Auftrag, Auftragsnummer, Auftragsnr, ordre, ordre de travail, n° commande, numéro de "
    "commande, commande, orden, orden de trabajo, nº pedido, número de pedido, pedido, ordernr, "
    "sales document, Verkaufsbeleg, verkoopdocument, document de vente, documento de ventas, "
    "against sales order, VGBEL, KDAUF, RSNUM, VBELN, MRNUM, order reference, orderreferentie, "
    "Auftragsreferenz, référence commande, referencia del pedido, "
    "source document, reservation",
    # A line of the order, and not of the delivery or posting that serves it.
    "line": "order line no, order line number, sales order line, sales order item, sales document "
    "item, VGPOS, RSPOS, KDPOS, POSNR, MRLINENUM, so detail, sale line id, orderregelnr, "
    "orderregelnummer, Auftragszeilennr, Auftragsposition, n° ligne commande, ligne de commande, "
    "poste de commande, nº línea pedido, línea de pedido, posición de pedido, sale line, "
    "item no stock transfer reserv",
    "received_on": "ACTUALDELIVERYDATE, GR date, actual receipt date, effective date, "
    "Wareneingangsdatum, WE-Datum, Wareneingang, Eingangsdatum, geliefert am, erhalten am, date "
    "de réception, date réception, reçu le, livré le, fecha de recepción, fecha recepción, fecha "
    "de entrada, recibido el, last receipt date, arrival, arrival date, aankomst, aankomstdatum, "
    "Ankunft, Ankunftsdatum, arrivée, date d'arrivée, llegada, fecha de llegada",
    "promised_on": "promised receipt date, VENDELIVERYDATE, EINDT, expected receipt date, "
    "expected delivery date, expected arrival, date planned, schedule date, required by, "
    "REQDELIVERYDATE, toegezegde ontvangstdatum, verwachte ontvangstdatum, zugesagtes "
    "Wareneingangsdatum, bestätigter Liefertermin, zugesagt am, Liefertermin, erwartetes "
    "Wareneingangsdatum, date réception confirmée, date promise, date confirmée, date de "
    "livraison prévue, date réception prévue, date prévue, fecha prometida, fecha confirmada, "
    "fecha de entrega prevista, fecha recepción esperada, fecha prevista, vendor date, due "
    "date/receive by, receive by, verwachte aankomst, erwartete Ankunft, arrivée prévue, llegada "
    "prevista, llegada esperada",
    "ordered_on": "BEDAT, PO date, purchase order date, confirmation date, date approve, date "
    "order, Bestelldatum, bestellt am, Auftragsdatum, date de commande, date commande, commandé "
    "le, fecha de pedido, fecha del pedido, fecha pedido, ordered date, order placed, placed on, "
    "bevestigingsdatum, Bestätigungsdatum, date de confirmation, fecha de confirmación, "
    "placed, date placed, placed date, order placed on, ordered on, ordered at, purchase date, "
    "date purchased, purchased on, PO created, PO created on, PO creation date, PO issue date, "
    "order created, order created on, order creation date, geplaatst, geplaatst op, inkoopdatum, "
    "aankoopdatum, datum bestelling, datum besteld, Einkaufsdatum, Datum der Bestellung, Datum "
    "Bestellung, Best-Datum, aufgegeben am, date d'achat, date de la commande, date cde, passée "
    "le, commandée le, fecha de compra, fecha compra, fecha de orden, fecha de la orden, pedido "
    "el",
    "received_quantity": "quantity received, qty received, received qty, WEMNG, delivered "
    "quantity, quantity delivered, qty delivered, ontvangen aantal, aantal ontvangen, ontvangen "
    "hoeveelheid, geleverd aantal, gelieferte Menge, bereits gelief Menge, Wareneingangsmenge, "
    "WE-Menge, erhaltene Menge, quantité reçue, qté reçue, quantité livrée, cantidad recibida, "
    "cantidad entregada, quantity fulfilled/received",
    "delivery_days": "Liefertage, jours de livraison, días de entrega, días de reparto",
    "on_hand": "CURBAL, current balance, CURBALTOTAL, inventory, actual qty, balance qty, bal qty, "
    "qty available, on hand quantity, location on hand, location quantity on hand, unrestricted "
    "use, unrestricted stock, vrij beschikbaar, frei verwendbar, Lagerbestand, Bestand, "
    "Bestandsmenge, vorrätig, utilisation libre, à utilisation libre, quantité en stock, en "
    "stock, stocks, libre utilización, existencias, inventario, cantidad a mano, a mano",
    "on_order": "qty on purch order, ordered qty, incoming qty, location on order, aantal in "
    "inkooporder, Bestellbestand, Menge in Bestellung, offene Bestellmenge, bestellt, en "
    "commande, qté sur commande achat, en pedido, pendiente de recibir",
    "reorder_point": "MINLEVEL, location reorder point, reorder pt, "
    "Meldebestand, Minimalbestand, Bestellpunkt, point de commande, seuil de "
    "réapprovisionnement, punto de pedido, punto pedido, punto de reorden",
    "order_quantity": "warehouse reorder qty, reorder levels warehouse reorder qty, re-order qty "
    "reorder level based on warehouse, economic order quantity, EOQ, vaste seriegrootte, "
    "bestelaantal, feste Losgröße, Losgröße, Bestellmenge, taille de lot fixe, quantité de "
    "réappro, quantité de commande, tamaño de lote fijo, tamaño lote fijo, cantidad a pedir, "
    "cantidad de pedido",
    "factor": "conversion factor, conversion, qty per unit of measure, UMREZ, numerator, "
    "omrekenfactor, aantal per eenheid, Umrechnungsfaktor, Faktor, Menge pro Einheit, Zähler, "
    "facteur de conversion, facteur, quantité par unité, factor de conversión, cantidad por unidad",
    "parent": "kit, kit number, kit no, parent item, parent item no, parent part, assembly, "
    "bundle, set, hoofdartikel, samenstelling, Baugruppe, Satz, übergeordnete Artikelnr, article "
    "parent, n° article parent, ensemble, artículo padre, conjunto, new item code, Stückliste, "
    "nomenclature, stuklijst, lista de materiales",
    "lines_per_year": "Positionen pro Jahr, lignes par an, líneas por año",
    "until": "gültig bis, valable jusqu'au, válido hasta",
    "reason": "Grund, motif, motivo",
    "from_location": "source location, source warehouse, s warehouse, from warehouse, from "
    "storeroom, FROMSTORELOC, transfer-from code, source, bronlocatie, van magazijn, von, von "
    "Lager, von Lagerort, Quelllagerort, Quellort, Ausgangslager, de, depuis, emplacement "
    "d'origine, emplacement source, entrepôt source, origine, desde, ubicación de origen, "
    "ubicación origen, almacén de origen, almacén origen, magasin d'origine, magasin source, "
    "origen",
    "to_location": "destination location, location dest id, target warehouse, t warehouse, to "
    "warehouse, to storeroom, TOSTORELOC, transfer-to code, destination, bestemmingslocatie, naar "
    "magazijn, bestemming, nach, nach Lager, nach Lagerort, Ziellagerort, Zielort, Ziellager, "
    "Eingangslager, vers, emplacement de destination, entrepôt cible, hasta, hacia, para, "
    "ubicación de destino, ubicación destino, almacén de destino, almacén destino, "
    "magasin de destination, magasin destination, destino, à",
    "days": "Tage, jours, días, Transportzeit, délai, plazo",
    "cost": "coût, coste, costo",
    "lead_time_unit": "Zeiteinheit, Einheit Lieferzeit, tijdseenheid, unité de temps, unité du "
    "délai, unidad de tiempo, unidad del plazo",
    "price_per": "Preiseinheit, base de prix, unité de prix, cantidad base, unidad de precio",
    # These are no columns of a table, but they change what its columns mean.
    "movement": "entry type, item ledger entry type, ISSUETYPE, TRANSTYPE, usage type, voucher "
    "type, movement, movement code, move type, mvmt type, boekingssoort, postsoort, "
    "transactiesoort, transactietype, soort mutatie, mutatiecode, Bewegungsart, BwA, Postenart, "
    "Buchungsart, Bewegungstyp, Transaktionstyp, type écriture, type d'écriture, code mouvement, "
    "type de mouvement, type mouvement, mouvement, type de transaction, clase de movimiento, "
    "clase movimiento, CMv, tipo de movimiento, tipo movimiento, tipo mov, movimiento, tipo de "
    "transacción, tipo de comprobante",
    "movement_detail": "purpose, stock entry type, created from, Zweck, doel, objet, propósito",
    "debit_credit": "SHKZG, debit credit, debit credit ind, debit credit indicator, D/C, D/C "
    "indicator, debet credit, Soll Haben, Soll/Haben-Kennzeichen, Soll/Haben-Kennz, S/H, code "
    "débit crédit, debe haber, indicador debe haber, D/H, in/out",
    "quantity_in": "qty in, in qty, in quantity, aantal in, Zugangsmenge, Menge Zugang, Zugang, "
    "Eingangsmenge, Eingang, quantité entrée, qté entrée, entrée, entrées, cantidad entrada, "
    "entrada, entradas, in, received, receipts, receipt, ontvangen, ontvangst",
    "quantity_out": "qty out, out qty, out quantity, aantal uit, Abgangsmenge, Menge Abgang, "
    "Abgang, Ausgangsmenge, Ausgang, quantité sortie, qté sortie, sortie, sorties, cantidad "
    "salida, salida, salidas, out, uit, issued, issues, issue, uitgegeven, uitgifte",
    "posted_on": f"{POSTING_DATES}, date, datum",
    "currency": "currency code, curr, crcy, ccy, WAERS, WAERK, currency id, valuta, valutacode, "
    "munt, munteenheid, Währung, Währungscode, Währg, devise, code devise, monnaie, moneda, "
    "divisa, cód divisa",
    "shelf_life_unit": "IPRKZ, period indicator for SLED, period ind for SLED, Periodenkennzeichen "
    "MHD, Periodenkennz MHD",
    "denominator": "UMREN, noemer, Nenner, dénominateur, denominador",
    **LEVEL_HEADERS,
    # Names that mean this only in one table.
    "parts.unit": f"{_BASE_UNITS}, default unit of measure, {_UNITS}",
    "parts.status": "item status, part status, material status, life cycle, life cycle status, "
    "life cycle phase, artikelstatus, Materialstatus",
    "installed_base.part": "parent, asset, asset type, equipment type, model",
    "installed_base.quantity": "installed, installed base, installed quantity, population",
    "planned_demand.date": "needed on, required date, requirement date, need date, due date, "
    "planned date, start date, BDTER, geplande datum, behoeftedatum, Bedarfstermin",
    "planned_demand.order_id": "project, job, Projekt, projet, proyecto",
    "stock.unit": f"{_BASE_UNITS}, {_UNITS}",
    "units.unit": "MEINH, alternative unit, alternative unit of measure, AUn, "
    f"Alternativmengeneinheit, AME, {_UNITS}",
    "replenishments.unit": "order unit, OUn, BSTME, purchase unit, besteleenheid, "
    "Bestellmengeneinheit, unité d'achat, unidad de pedido",
    "replenishments.order_id": PURCHASE_ORDERS,
    "replenishments.quantity": "ordered qty, ordered quantity, Bestellmenge, quantité commandée, "
    "cantidad pedida, cantidad de pedido",
    "components.part": "component, component item, component no, IDNRK, child, child item, "
    "member item, Komponente, composant, componente, BoM lines/component",
    "components.quantity": "quantity per, qty per, component quantity, aantal per, "
    "Komponentenmenge, Menge pro, quantité par, cantidad por, member quantity, BoM lines/quantity",
    "stock.location": "request for reorder level based on warehouse, reorder levels warehouse",
}

# Headers so general that they are read only for want of any other.
LAST_RESORT = {
    "parts.part": f"{_NUMBERS}, référence, referencia, code, código",
    "stock.part": f"{_NUMBERS}, référence, referencia",
    "order_lines.part": "référence, referencia",
    "replenishments.part": _NUMBERS,
    "components.part": _NUMBERS,
    "locations.location": f"code, código, {_NAMES}",
    "suppliers.supplier": f"{_NUMBERS}, code, código, {_NAMES}",
    "units.unit": "code, código",
    "parts.lead_time_days": "delay",
    "stock.reorder_point": MINIMUMS,
    "replenishments.promised_on": DELIVERY_DATES,
    "replenishments.ordered_on": "document date, doc date, Belegdatum, documentdatum, "
    "date document, "
    "date du document, fecha de documento, fecha documento, created, created on, created at, date "
    "created, created date, create date, creation, creation date, date raised, raised on, ERDAT, "
    "aangemaakt, aangemaakt op, aanmaakdatum, datum aangemaakt, gemaakt op, creatiedatum, "
    "angelegt, angelegt am, Anlagedatum, Anlegedatum, erstellt, erstellt am, Erstelldatum, "
    "Erstellungsdatum, créé le, créée le, création, date de création, date création, creado, "
    "creado el, creado en, creación, fecha de creación, fecha creación",
    "order_lines.movement": _TYPES,
    "replenishments.movement": _TYPES,
    "order_lines.line": "position, pos, positie, Zeile, Zeilennr, poste, ligne, n° ligne, línea, "
    "nº línea, posición",
    "order_lines.quantity": "done, gereed, erledigt, fait, hecho, demand",
    "stock.on_hand": "quantity, qty, aantal, hoeveelheid, Menge, quantité, cantidad",
}
