"""What exports call their tables, columns, units and values, in five languages.

English, Dutch, German, French and Spanish, with the technical names of SAP, Business Central,
Maximo, Odoo, ERPNext and NetSuite.
"""

from warehouse.sources.vocabulary.erp_headers import ERP_HEADERS
from warehouse.sources.vocabulary.files import FILE_NAMES, TABLE_OF_ERP_NAME, TABLE_OF_NAME
from warehouse.sources.vocabulary.headers import HEADERS
from warehouse.sources.vocabulary.spelling import plain
from warehouse.sources.vocabulary.times import DAYS_IN, MONTHS, TIME_UNITS, WEEKDAYS
from warehouse.sources.vocabulary.words import CHOICES, COUNT_UNITS, CURRENCIES, FLAGS, NOT_STOCKED

__all__ = [
    "CHOICES",
    "COUNT_UNITS",
    "CURRENCIES",
    "DAYS_IN",
    "ERP_HEADERS",
    "FILE_NAMES",
    "FLAGS",
    "HEADERS",
    "MONTHS",
    "NOT_STOCKED",
    "TABLE_OF_ERP_NAME",
    "TABLE_OF_NAME",
    "TIME_UNITS",
    "WEEKDAYS",
    "plain",
]
