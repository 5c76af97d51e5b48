"""Writes a layout of model-railway-signals as the text of a station."""

from functools import partial
from typing import Any

from blocksim.base.diagnostics import counted, listed
from blocksim.formats.imported_text import file_name
from blocksim.formats.layouts import trackwork
from blocksim.formats.layouts.model_railway_signals.box import SigBox, SigPost
from blocksim.formats.layouts.model_railway_signals.devices import devices_of
from blocksim.formats.layouts.model_railway_signals.drawing import SigTrack
from blocksim.formats.layouts.model_railway_signals.locking import SigLocking
from blocksim.formats.layouts.model_railway_signals.objects import read_box, read_objects
from blocksim.formats.layouts.plan import TrackPlan
from blocksim.formats.layouts.station_text import ImportedText, StationDraft
from blocksim.language.writer import write
from blocksim.station.design import Look

_EXPLANATION = """

Levers have their numbers. S is a signal, D a distant arm, P points, I a block instrument, T a track section and
L a line. A button of the program that no lever stands for is a lever named after its signal or points."""


def _looks(box: SigBox) -> list[str]:
    """Returns the statements for how signals are drawn. The program draws British signals, on the left."""
    posts: dict[str, list[SigPost]] = {"semaphores": [], "lights": []}
    for post in box.signals.values():
        posts["lights" if post.lights else "semaphores"].append(post)
    usual, other = sorted(posts, key=lambda look: -len(posts[look]))
    looks = [Look((), "left"), Look((), usual)]
    if names := tuple(dict.fromkeys(head.name for post in posts[other] for head in post.heads.values())):
        looks.append(Look(names, other))
    return list(map(write, looks))


def import_sig(content: Any, file: str, title: str) -> ImportedText:
    """Returns the station for the parsed JSON of a .sig file. Raises InputError."""
    draft = StationDraft()
    objects = read_objects(content, file, draft)
    box = read_box(content, objects, file, draft)
    plan = SigTrack(objects, box, TrackPlan(draft)).plan
    locking = SigLocking(box, plan).paragraphs()
    paragraphs = [trackwork.track(plan), trackwork.signals(plan), *locking, _looks(box), trackwork.positions(plan)]
    size = [counted(len(objects[kind]), kind) for kind in ("point", "signal", "section", "lever")]
    name = file_name(file)
    text = draft.text(f"Imported from {name}.{_EXPLANATION}", title or name.removesuffix(".sig"), paragraphs)
    return ImportedText(text, "model-railway-signals layout", listed(size), (file,), partial(devices_of, objects, box))
