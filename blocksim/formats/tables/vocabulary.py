"""Knows the headings that tables use, and what each means."""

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
    "holds normal": "holds normal, hält in Grundstellung",
    "holds reversed": "holds reversed, hält umgelegt",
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
"""These are the meanings that a user can give to a column. The others depend on the rest of the table."""

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_UNIT = re.compile(r"\(?\[?(?:in )?(?:m|km/h|mph|ft|yds?|s|sec|metres|meters|yards)\]?\)?", re.I)
# Words that leave the meaning of the heading above them as it is.
_IDLE = re.compile(
    r"(?:(?:position|id|name|no|nr|number|route|signal|lever|track|segment|circuit|section|list|required|clear|set|"
    r"locked|and|inorder|lage|stellung|frei|fahrstrasse|hebel|normalreversed?)[sn]?){0,6}"
)


def heading_key(heading: str) -> str:
    """Returns a heading without its case, spaces, punctuation and umlauts, for comparing it with others."""
    return re.sub(r"[\W_]", "", heading.casefold().translate(_UMLAUTS))


_KNOWN = {heading_key(word): meaning for meaning, words in HEADINGS.items() for word in words.split(", ")}


def meaning_named(word: str) -> str:
    """Returns the meaning that a user asks for by this word, or an empty string."""
    if heading_key(word) in ("ignore", "ignored"):
        return "comment"
    return next((meaning for meaning in MEANINGS if heading_key(meaning) == heading_key(word)), "")


def meaning_of(heading: str) -> str:
    """Returns the meaning of a heading, or an empty string. A word in brackets counts as a heading below it."""
    bare = heading.rstrip(")")
    if known := _signed(bare[:-1], bare[-1:]) or _KNOWN.get(heading_key(heading)):
        return known
    if bracketed := re.fullmatch(r"([^(\[]+)[(\[]([^()\[\]]*)[)\]]\W*", heading):
        return combined_meaning(bracketed[1], bracketed[2])
    return ""


def _signed(heading: str, sign: str) -> str:
    """Returns the meaning of "Points +" or "Points -", and an empty string for any other heading and sign."""
    if "+" in heading or _KNOWN.get(heading_key(heading)) != "points":
        return ""
    return {"+": "points normal", "-": "points reversed"}.get(sign, "")


def combined_meaning(upper: str, lower: str) -> str:
    """Returns the meaning of a heading with a word below it, or an empty string if that word may change it."""
    bare = re.sub(r"(?<=.)[(\[].*", "", lower)
    if not heading_key(lower):
        return _signed(upper, lower) or _KNOWN.get(heading_key(upper), "")
    if known := _KNOWN.get(heading_key(upper + bare)) or _KNOWN.get(heading_key(bare + upper)):
        return known
    outer = _KNOWN.get(heading_key(upper), "")
    if outer in ("comment", "unchecked"):
        return outer
    if outer and is_unit(lower):
        return "unchecked"
    return outer if _IDLE.fullmatch(heading_key(lower)) or _KNOWN.get(heading_key(lower)) == outer else ""


def is_unit(text: str) -> bool:
    """Tells whether a heading is only a unit of measure, such as "(m)" or "in km/h"."""
    return bool(_UNIT.fullmatch(text))
