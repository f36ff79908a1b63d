"""What the status of a part means, in the languages of `statuses`."""

import re

from warehouse.sources.vocabulary.statuses import words_of

# Each pattern is searched for as whole words, and the first that is found decides.
_PATTERNS = (
    (True, r"(not|niet|nicht|non|no|no longer) (active|actief|aktiv|actif|activo|in use|used)"),
    (False, r"(not|niet|nicht|non|no) (yet )?(block|obsol|discont|geblok|gesperrt|bloq)\w*"),
    (
        True,
        r"(blocked|geblokkeerd|gesperrt|gesp|bloquee?|bloquead[oa]) (\w+ ){0,3}"
        r"(purch\w*|proc(ure)?ment|buying|inkoop|einkauf|beschaffung|achats?|compras?)",
    ),
    # An end that is announced, or a block on something other than buying, stops nothing yet.
    (
        None,
        r"last time|last buy|ltb|nrnd|not recommended|sales?|verkoop|verkauf|vente|ventas?|"
        r"announced|notice|notified|planned|proposed|candidate|risk|review|soon|to be|will be|"
        r"aangekondigd|gepland|angekundigt|geplant|annoncee?|prevue?|anunciad[oa]|previst[oa]|"
        r"(blocked|geblokkeerd|gesperrt|bloquee?|bloquead[oa]) (for|voor|fur|pour|para)|"
        r"new designs?|(spares?|service)( parts?)? only|"
        r"(active|actief|aktiv|actif|activ[oa]) .*(obsole\w+|eol|end of life|phas\w+ out)",
    ),
    (
        True,
        r"obsole\w+|pendobs|discontinued|blocked|inactive|disabled|archived|retired|withdrawn|"
        r"deleted|eol|end of life|phased? out|phasing out|run (down|out)|do not (use|order|buy)|"
        r"vervallen|geblokkeerd|inactief|uitlopend|uitloop|uitgefaseerd|incourant|gearchiveerd|"
        r"gesperrt|inaktiv|auslauf\w*|ausgelaufen|veraltet|archiviert|"
        r"(bloque|archive|arrete|supprime)e?|inactif|fin de (vie|serie)|"
        r"(bloquead|inactiv|descatalogad|descontinuad|archivad)[oa]",
    ),
    (
        False,
        r"active|released|current|new|ok|normal|approved|in use|production|planning|pending|"
        r"actief|courant|vrijgegeven|nieuw|aktiv|frei|freigegeben|neu|actif|activ[oa]|vigente",
    ),
)


def runs_down(status: str) -> bool | None:
    """Whether a part with this status is no longer bought, or None if that is not known.

    >>> [runs_down(text) for text in ("PENDOBS", "Not blocked", "Z3")]
    [True, False, None]
    """
    words = words_of(status)
    return next(
        (says for says, pattern in _PATTERNS if re.search(rf"\b({pattern})\b", words)), None
    )
