"""Units of time, weekdays and months."""

from warehouse.sources.vocabulary.spelling import meanings

TIME_UNITS = meanings(
    {
        "minutes": "minute, min, mins, minuten, minutos",
        "hours": "hour, h, hr, hrs, uur, uren, u, Stunde, Stunden, Std, heure, heures, hora, horas",
        "days": "day, d, dag, dagen, dgn, Tag, Tage, Tagen, Tg, jour, jours, jrs, día, días",
        "calendar_days": "calendar day, kalenderdag, kalenderdagen, Kalendertag, Kalendertage, "
        "Kalendertagen, jours calendaires, días naturales, días calendario, días corridos",
        "working_days": "working day, work day, work days, business day, business days, wd, "
        "werkdag, werkdagen, Arbeitstag, Arbeitstage, Arbeitstagen, AT, Werktag, Werktage, "
        "Werktagen, jour ouvré, jours ouvrés, jours ouvrables, día hábil, días hábiles, "
        "día laborable, días laborables",
        "weeks": "week, w, wk, wks, weken, wkn, Woche, Wochen, Wo, WCH, semaine, semaines, "
        "sem, semana, semanas",
        "months": "month, mo, mth, mths, maand, maanden, mnd, Monat, Monate, Monaten, MON, "
        "mois, mes, "
        "meses",
        "years": "year, yr, yrs, jaar, jaren, Jahr, Jahre, Jahren, an, ans, année, années, año, "
        "años",
    }
)
DAYS_IN = {
    "minutes": 1 / 1440,
    "hours": 1 / 24,
    "days": 1.0,
    "calendar_days": 1.0,
    "working_days": 7 / 5,
    "weeks": 7.0,
    "months": 365.25 / 12,
    "quarters": 365.25 / 4,
    "years": 365.25,
}

# Fields whose system fixes their unit.
UNIT_OF_HEADER = meanings(
    {
        "working_days": "WEBAZ, GR processing time, GR proc time, GRT, goods receipt processing "
        "time, WE-Bearbeitungszeit, WE-BearbZeit, Wareneingangsbearbeitungszeit, "
        "GO-verwerkingstijd, verwerkingstijd goederenontvangst, temps de réception, temps de "
        "traitement EM, tiempo de tratamiento EM, tiempo tratamiento EM, tmpo tratamiento EM",
        "calendar_days": "PLIFZ, planned deliv time, pl deliv time, PDT, Planlieferzeit, lead time "
        "calculation, inbound whse handling time",
    }
)

# Two letters stay Dutch where languages differ: "ma" is Monday, and "di" Tuesday.
WEEKDAYS = meanings(
    {
        "Mon": "monday, mo, maandag, ma, Montag, lundi, lunes, lun",
        "Tue": "tuesday, tues, tu, dinsdag, di, Dienstag, mardi, martes, mar",
        "Wed": "wednesday, we, woensdag, wo, woe, Mittwoch, mi, mercredi, mer, miércoles, mié",
        "Thu": "thursday, thur, thurs, th, donderdag, do, don, Donnerstag, jeudi, jeu, jueves, jue",
        "Fri": "friday, fr, vrijdag, vr, vrij, Freitag, vendredi, ven, viernes, vie",
        "Sat": "saturday, sa, zaterdag, za, Samstag, Sonnabend, samedi, sam, sábado, sáb",
        "Sun": "sunday, su, zondag, zo, Sonntag, so, dimanche, dim, domingo, dom",
    }
)
MONTHS = meanings(
    {
        "1": "jan, january, januari, Januar, Jänner, janvier, janv, enero, ene",
        "2": "feb, febr, february, februari, Februar, février, févr, fév, febrero",
        "3": "mar, mrt, maa, mrz, march, maart, März, Mär, mars, marzo",
        "4": "apr, april, avril, avr, abril, abr",
        "5": "may, mei, Mai, mayo",
        "6": "jun, june, juni, juin, junio",
        "7": "jul, july, juli, juillet, juil, julio",
        "8": "aug, august, augustus, août, aoû, agosto, ago",
        "9": "sep, sept, september, septembre, septiembre, setiembre, set",
        "10": "oct, okt, october, oktober, octobre, octubre",
        "11": "nov, november, novembre, noviembre",
        "12": "dec, dez, december, Dezember, décembre, diciembre, dic",
    }
)
