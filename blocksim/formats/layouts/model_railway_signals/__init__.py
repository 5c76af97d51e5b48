"""The layouts of model-railway-signals (.sig), with their levers and locking."""

from typing import Any

from blocksim.base.diagnostics import counted, listed
from blocksim.formats.layouts import trackwork
from blocksim.formats.layouts.model_railway_signals.box import Box
from blocksim.formats.layouts.model_railway_signals.drawing import Drawing
from blocksim.formats.layouts.model_railway_signals.locking import Locking
from blocksim.formats.layouts.model_railway_signals.objects import read_box, read_objects
from blocksim.formats.layouts.plan import Plan
from blocksim.formats.layouts.station_text import Imported, Script, file_name, wrapped

_EXPLANATION = [
    "",
    "Levers have their numbers. S is a signal, D a distant arm, P points, I a block instrument, T a track section and",
    "L a line. A button of the program that no lever stands for is a lever named after its signal or points.",
]


def _looks(box: Box) -> list[str]:
    """The program draws British signals, on the left."""
    posts = box.signals.values()
    lights = 2 * sum(post.lights for post in posts) > len(posts)
    others = dict.fromkeys(head.name for post in posts if post.lights != lights for head in post.heads.values())
    usual, other = ("lights", "semaphores") if lights else ("semaphores", "lights")
    lines = ["draw signals on the left", f"draw signals as {usual}"]
    return lines + [f"draw {wrapped(others)} as {other}"] * bool(others)


def import_sig(content: Any, file: str, title: str) -> Imported:
    script = Script()
    objects = read_objects(content, file, script)
    box = read_box(content, objects, file, script)
    drawing = Drawing(objects, box, Plan(script))
    plan, locking = drawing.plan, Locking(box, drawing.plan).paragraphs()
    paragraphs = [trackwork.track(plan), trackwork.signals(plan), *locking, _looks(box), trackwork.positions(plan)]
    size = [counted(len(objects[kind]), kind) for kind in ("point", "signal", "section", "lever")]
    text = script.text(
        [f"Imported from {file_name(file)}.", *_EXPLANATION], title or file_name(file).removesuffix(".sig"), paragraphs
    )
    return Imported(text, "model-railway-signals layout", listed(size), (file,))
