"""Stations that try the report and the panel, and a script that measures their pages."""

import re

from support import STATIONS

OVERLAPS = """() => [...document.querySelectorAll("svg.drawing")].flatMap((svg) => {
  const texts = [...svg.querySelectorAll("text")].map((t) => [t.textContent, t.getBoundingClientRect()]);
  const meet = (a, b) => a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 3 && b.top < a.bottom - 3;
  return texts.flatMap(([one, a], i) =>
    texts.slice(i + 1).filter(([, b]) => meet(a, b)).map(([other]) => `${one} ${other}`));
})"""
"""Finds the labels of drawings that lie on each other, when it is run in a page."""

EVERYTHING = """station "One of each"
end W entry; end X exit; end V entry; end Y exit; buffer Z; section app road plat out yard east back west
track W app road; track plat out X; track yard Z; track V east back west Y
points P tip road normal plat reversed T by Box.5; trap points T from P to yard by Box.5; slow points P
facing point lock Box.4 on P; locking bar Box.4 on P; wagons in yard
signal A from road to P shows main when Box.2, callon when Box.3 replaced by train; aspect callon of A at sight
shunt signal In from road to P by Box.6; shunt signal Out from yard to T by Box.7; limit of shunt L from road to app
slotted signal N from plat to out by Box.8, Far.1; distant signal D for A, N by Box.1
level crossing LC on road back by Box.9; slow barriers LC; level crossing Lane on west
timed release R after A; lock R running holds Box.9
token Tk for out between Near and Away; staff St for east between Up and Down; release key K in Box, Mill
line Wire
post Box "Signal box" {
  lever 1 "Distant" kind distant; lever 2 3 8 kind signal; lever 4 "FPL" kind lock; lever 5 "Points" kind points
  lever 6 7 kind shunt; lever 9 "Gates" colour brown; lever 10 "" kind spare
  needle N; relay Pol polarised; Wire N Pol E
}
post Far { battery Plus Minus; lever 1; lever peg positions clear train; joint p n; E Plus p; n Minus E
  contact cl when peg clear; contact tr when peg train; (cl) Wire -/p; (tr) Wire -/n }
ground frame Mill "<b>Mill</b> siding" released by K Mill { lever 1 "Points" kind points }
"""
"""A station with one of each kind of further apparatus."""

MARKUP = "</script></style><img src=x onerror=alert(1)>&amp;]]>"


def with_markup():
    """Returns the text of a flawed station in which every title has markup."""
    text = (STATIONS / "flawed" / "boda-93-short-push-rod.boda").read_text()
    return re.sub(r'"([^"\n]*)"', lambda match: f'"{match[1]} {MARKUP}"', text)
