"""Tells the orders that stand from those that were cancelled or never placed.

The words are the usual ones of SAP, Business Central, Maximo, Odoo, ERPNext, NetSuite and Tryton
in English, Dutch, German, French and Spanish. They are compared without case or accents.
"""

import re
import unicodedata
from typing import Literal

import polars as pl

from quality.rows.remarks import Remark, remark

Meaning = Literal["cancelled", "draft", "closed", "open"]

# Each pattern is searched for as whole words, and the first that is found decides.
_PATTERNS: tuple[tuple[Meaning | None, str], ...] = (
    (
        "draft",
        r"not (yet )?(approved|confirmed)|un(approved|confirmed)|to approve|"
        r"(pending|awaiting|waiting|in)( \w+)? approval|wappr|pndrev|ter goedkeuring|"
        r"(wacht op )goedkeuring|genehmigung ausstehend|zu genehmigen|a approuver|"
        r"(en attente d )?approbation|(para|por) aprobar|aprobacion pendiente|"
        r"pendiente de aprobacion",
    ),
    ("open", r"partial\w*|partly|partiel\w*|parcial\w*|deels|gedeeltelijk|teil\w+"),
    ("open", r"(not|niet|nicht|non|no) (deliver|receiv|ship|bill|invoic|gelev|gelief|livr)\w*"),
    (None, r"not|niet|nicht|non|no"),
    (
        "cancelled",
        r"cancel\w*|canc|can|cancd|cncl|cnl|cxl|void|voided|deleted|deletion|del flag|dlfl|"
        r"rejected|declined|withdrawn|aborted|lost|revisd|"
        r"geannuleerd|vervallen|verwijderd|afgewezen|geweigerd|ingetrokken|gestorneerd|"
        r"storn\w*|abgebrochen|abgesagt|abgelehnt|geloscht|geloescht|losch\w*|lovm|verworfen|"
        r"annul\w*|supprime\w*|rejete\w*|refuse\w*|abandonne\w*|"
        r"anulad\w+|anulacion|eliminad[oa]|borrad[oa]|rechazad[oa]|"
        r"anulowan\w+|makuler\w+|zrusen\w*|peruttu|peruutettu|iptal|отмен\w+",
    ),
    (
        "draft",
        r"draft|staging|quot(e|ed|ation)|estimate|proposal|rfq|concept|offerte\w*|voorstel|"
        r"entwurf|angebot\w*|\w*anfrage|brouillon|devis|demande de prix|"
        r"borrador|presupuesto|cotizacion|oferta",
    ),
    (
        "open",
        r"pending|to (deliver|receive)|waiting|awaiting|te leveren|en attente|pendiente|a livrer",
    ),
    (
        "closed",
        r"done|closed?|clsd|comp|complete\w*|teco|finished|fulfilled|delivered|received|shipped|"
        r"issued|posted|billed|to bill|invoiced|paid|locked|histedit|"
        r"gereed|voltooid|afgerond|afgesloten|gesloten|afgehandeld|geleverd|ontvangen|verzonden|"
        r"geboekt|gefactureerd|erledigt|abgeschlossen|geschlossen|fertig|\w*geliefert|erhalten|"
        r"gebucht|fakturiert|tabg|(fait|termine|cloture|ferme|solde|livre|recu|expedie|facture)e?|"
        r"(hech|realizad|finalizad|terminad|completad|cerrad|entregad|recibid|facturad|servid)[oa]",
    ),
    (
        "open",
        r"open|new|ok|active|released|rel|crtd|appr|approved|confirmed|submitted|ordered|sent|"
        r"sales?|purchase|assigned|available|ready|reserved|processing|in progress|inprg|wmatl|"
        r"wsch|wpcond|entered|back ?order\w*|hold|overdue|late|"
        r"nieuw|actief|vrijgegeven|bevestigd|goedgekeurd|besteld|in behandeling|\w*kooporder|"
        r"offen|neu|aktiv|frei|freigegeben|bestatigt|genehmigt|bestellt|bestellung|"
        r"in bearbeitung|\w*auftrag|(ouvert|lance|confirme|valide|approuve)e?|commande|en cours|"
        r"(abiert|lanzad|confirmad|aprobad|enviad|activ)[oa]|pedido|en (curso|proceso)|orden",
    ),
)
_DOCSTATUS: dict[str, Meaning] = {"0": "draft", "1": "open", "2": "cancelled"}  # ERPNext
_NO = re.compile(r"[0 ]*|n|f|no|nee|nein|non|false|onwaar|falsch|faux|falso|none|(not|niet) .*")
_YES = "yes"


def meaning_of(status: str) -> Meaning | None:
    """What a status says of its order, or None if that is not known."""
    words = _words(status)
    found = (meaning for meaning, pattern in _PATTERNS if re.search(rf"\b({pattern})\b", words))
    return next(found, None)


def is_closed(status: pl.Series) -> pl.Series:
    """Whether each status says that nothing more will be delivered."""
    statuses = status.drop_nulls().unique()
    closed = [text for text in statuses if meaning_of(text) in ("closed", "cancelled")]
    return status.is_in(closed).fill_null(False)


def mark_cancelled(
    table: str, rows: pl.DataFrame, docstatus: bool = False
) -> tuple[pl.DataFrame, list[Remark]]:
    """One file's rows, with `cancelled` set on those to leave out and blank on all others.

    With `docstatus`, the status is ERPNext's number.
    """
    if rows["status"].null_count() == rows["cancelled"].null_count() == rows.height:
        return rows, []
    meanings = _meanings(rows["status"].drop_nulls().unique().to_list(), docstatus)
    flags = [text for text in rows["cancelled"].drop_nulls().unique() if _is_set(text)]

    def means(meaning: Meaning | None) -> pl.Expr:
        return pl.col("status").is_in([text for text, it in meanings.items() if it == meaning])

    flagged = pl.col("cancelled").is_in(flags)
    # What was received did arrive: the rest was cancelled, or the order is marked for archiving.
    in_doubt = pl.col("received_on").is_null() if table == "replenishments" else pl.lit(True)
    gone = (((flagged | means("cancelled")) & in_doubt) | means("draft")).fill_null(False)
    status = pl.format('status "{}"', "status")
    why = pl.when(flagged).then(pl.format('cancelled "{}"', "cancelled")).otherwise(status)
    remarks = remark("cancelled", rows.filter(gone), why)
    if rows["status"].n_unique() > 1:  # a status that all rows share sets none apart
        remarks += remark("unknown_status", rows.filter(means(None) & in_doubt & ~gone), status)
    marked = rows.with_columns(
        cancelled=pl.when(gone).then(pl.lit(_YES)),
        # Some systems clear the quantity. The row must still cancel the line that is stored.
        quantity=pl.when(gone).then(pl.col("quantity").fill_null(0)).otherwise("quantity"),
    )
    return marked, remarks


def standing(rows: pl.DataFrame) -> pl.DataFrame:
    """A history without its cancelled rows, which the store keeps so as to recognise them."""
    if rows["cancelled"].null_count() == rows.height:
        return rows
    return rows.filter(pl.col("cancelled").is_null())


def _meanings(statuses: list[str], docstatus: bool) -> dict[str, Meaning | None]:
    meanings = {text: meaning_of(text) for text in statuses}
    if docstatus:
        meanings |= {text: _DOCSTATUS[text] for text in statuses if text in _DOCSTATUS}
    if "sent" in meanings and meanings.keys() & {"sale", "purchase"}:
        meanings["sent"] = "draft"  # among Odoo's states, it is the quotation that was sent
    return meanings


def _is_set(flag: str) -> bool:
    if _NO.fullmatch(_words(flag)) and flag.strip() not in ("*", "✓", "✔"):
        return False
    return _words(flag) not in ("active", "open", "ok", "actief", "aktiv", "actif", "activo")


def _words(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))
