"""The headings that tables use, and what each means."""

import re
from typing import get_args

from blocksim.formats.tables.table import Effect

HEADINGS = {
    "route": "route, routes, route name, route id, route no, route number, Fahrstraße, Fahrstraßen, Zugstraße, Fstr, "
    "Fahrstraße Bezeichnung, Fahrstraße Nr, Fahrstraßenname",
    "lever": "lever, levers, lever no, lever number, lever name, route lever, Hebel, Hebel Nr, "
    "Fahrstraßenhebel, Knebel",
    "number": "no, number, id, Nr, Nummer, lfd Nr",
    "name": "name, Bezeichnung",
    "description": "description, function, Beschreibung, Funktion",
    "signal": "signal, entry signal, start signal, entrance signal, source signal, from signal, source, start, from, "
    "entry, entrance, origin, main signal, Startsignal, Hauptsignal, von",
    "signals": "signals, Signale",
    "signals passed": "signals passed, intermediate signals, Zwischensignale",
    "distant": "distant, distant signal, Vorsignal",
    "destination": "destination, destination signal, exit, exit signal, end signal, to, to signal, "
    "Ziel, Zielsignal, nach",
    "points": "points, point, switches, switch, turnouts, turnout, point positions, points set, points locked, "
    "Weichen, Weiche, Weichenlage, Weichenstellung, Fahrwegweichen",
    "deciding points": "Entscheidungsweiche, Entscheidungsweichen, Entscheidungsweiche mit Stellung",
    "points normal": "points normal, normal points, points N, switches normal, turnouts normal, Weichen Grundstellung, "
    "Weichen in Grundstellung, Weichen plus",
    "points reversed": "points reverse, points reversed, reverse points, reversed points, points R, switches reverse, "
    "switches reversed, turnouts reverse, turnouts reversed, Weichen umgelegt, Weichen minus",
    "flank": "flank, flank protection, flank points, flank signals, Flankenschutz, Schutzweichen, "
    "Flankenschutz Weichen, Flankenschutz Signale, overlap points, Durchrutschweg Weichen",
    "sections": "sections, section, track sections, track circuits, tracks, track segments, segments, tracks clear, "
    "Abschnitte, Gleisabschnitte, Gleise, Freimeldeabschnitte, Gleisfreimeldung",
    "path": "path, Fahrweg",
    "overlap": "overlap, overlaps, overlap sections, overlap tracks, Durchrutschweg, D-Weg, Durchrutschweg Abschnitte",
    "conflicts": "conflicts, conflict, conflicting routes, conflicts with, opposing routes, excludes, exclusions, "
    "Ausschluss, Ausschlüsse, Fahrstraßenausschlüsse, Konflikte, feindliche Fahrstraßen",
    "released by": "released by, frei durch, freigegeben durch, Freigabe durch",
    "releases": "releases, gibt frei",
    "locks normal": "locks normal, locks, locks in normal position, verschließt, verschließt in Grundstellung, "
    "verschließt Grundstellung, sperrt",
    "locks reversed": "locks reversed, locks reverse, verschließt umgelegt",
    "locks both ways": "locks both ways, both ways, locks BW, locks in either position, verschließt in beiden Lagen, "
    "verschließt beide Lagen, beide Lagen",
    "holds normal": "holds normal",
    "holds reversed": "holds reversed",
    "comment": "remarks, remark, notes, note, comments, comment, row, direction, orientation, length, colour, color, "
    "type, class, Bemerkung, Bemerkungen, Anmerkung, Anmerkungen, Hinweis, Richtung, Länge, Farbe, Art",
    # Known matters that the station leaves out. Most of the German ones are from PlanPro's table of train routes, Sslz.
    "unchecked": "speed, aspect, aspects, route indicator, approach locking, level crossing, level crossings, "
    "overlap length, Geschwindigkeit, Signalbegriff, Signalbild, Bahnübergang, Durchrutschweg Länge, D-Weg Länge, "
    "D-Weg Bezeichnung, Durchrutschweg Bezeichnung, Einstellung, Signalisierung, Geschwindigkeit am Startsignal, "
    "Sonstiges am Startsignal, Inselgleis, Überwachte Ssp, Abhängiger BÜ, Nichthaltfallabschnitt, "
    "2. Haltfallkriterium, Annäherungsverschluss, Anrückverschluss",
}
EFFECTS: tuple[Effect, ...] = get_args(Effect)
OF_LEVERS = (*EFFECTS, "releases", "locks reversed")
MEANINGS = tuple(
    meaning for meaning in HEADINGS if meaning not in ("name", "signals", "path", "deciding points", "unchecked")
)
"""Those that a user can give to a column. The others depend on the rest of the table."""

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_UNIT = re.compile(r"\(?\[?(?:in )?(?:m|km/h|mph|ft|yds?|s|sec|metres|meters|yards)\]?\)?", re.I)
_IDLE = re.compile(
    r"(?:(?:position|id|name|no|nr|number|route|signal|lever|track|segment|circuit|section|list|required|clear|set|"
    r"locked|and|inorder|lage|stellung|frei|fahrstrasse|hebel|normalreversed?)[sn]?){0,6}"
)


def key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold().translate(_UMLAUTS))


_KNOWN = {key(word): meaning for meaning, words in HEADINGS.items() for word in words.split(", ")}


def meaning_named(word: str) -> str:
    """The meaning that a user asks for by this word, or nothing."""
    if key(word) in ("ignore", "ignored"):
        return "comment"
    return next((meaning for meaning in MEANINGS if key(meaning) == key(word)), "")


def meaning_of(heading: str) -> str:
    """A word in brackets counts as a heading below the other."""
    bare = heading.rstrip(")")
    if known := _signed(bare[:-1], bare[-1:]) or _KNOWN.get(key(heading)):
        return known
    if bracketed := re.fullmatch(r"([^(\[]+)[(\[]([^()\[\]]*)[)\]]\W*", heading):
        return narrowed(bracketed[1], bracketed[2])
    return ""


def _signed(heading: str, sign: str) -> str:
    is_points = sign in ("+", "-") and "+" not in heading and _KNOWN.get(key(heading)) == "points"
    return ("points normal" if sign == "+" else "points reversed") * is_points


def narrowed(upper: str, lower: str) -> str:
    """The meaning of a heading with a word below it. A word that may change the meaning makes it unknown."""
    bare = re.sub(r"(?<=.)[(\[].*", "", lower)
    if not key(lower):
        return _signed(upper, lower) or _KNOWN.get(key(upper), "")
    if known := _KNOWN.get(key(upper + bare)) or _KNOWN.get(key(bare + upper)):
        return known
    outer = _KNOWN.get(key(upper), "")
    if outer in ("comment", "unchecked") or (outer and is_unit(lower)):
        return "comment" if outer == "comment" else "unchecked"
    return outer if _IDLE.fullmatch(key(lower)) or _KNOWN.get(key(lower)) == outer else ""


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text))
