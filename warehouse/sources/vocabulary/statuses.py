"""What the status of an order means.

The words are the usual ones of SAP, Business Central, Maximo, Odoo, ERPNext, NetSuite and Tryton
in English, Dutch, German, French and Spanish. They are compared without case or accents.
"""

import re
import unicodedata
from typing import Literal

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
# These are also countries, towns, states of repair, causes of demand and so on.
_TWO_FACED = re.compile(
    r"\b(can|cnl|lost|refuse|concept|estimate|staging|stornoway|annular|annulus|"
    r"new|nieuw|neu|ok|rel|comp|late|hold|frei|sale|paid)\b"
)


def meaning_of(status: str) -> Meaning | None:
    """What a status says of its order, or None if that is not known."""
    words = words_of(status)
    found = (meaning for meaning, pattern in _PATTERNS if re.search(rf"\b({pattern})\b", words))
    return next(found, None)


def is_plainly_a_status(text: str) -> bool:
    """Whether a text is a status wherever it stands, as `Closed` is and `CAN` is not."""
    return meaning_of(_TWO_FACED.sub("", words_of(text))) is not None


def words_of(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))
