"""Makes the manual's pictures. Run: python docs/pictures.py. It needs the dev extras and Chromium."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent / "tests"))

from support import STATIONS, run  # noqa: E402
from support.browser import chromium, serving  # noqa: E402

with tempfile.TemporaryDirectory() as folder, chromium() as browser:
    run("demo", "--to", folder)
    page = browser.new_page(viewport={"width": 1400, "height": 1290})
    page.goto(Path(folder, "boda-92-one-wire.html").as_uri())
    page.screenshot(path=DOCS / "report.png")

    with serving(STATIONS / "country-station.boda") as address:
        page = browser.new_page(viewport={"width": 1366, "height": 620})
        page.goto(address)
        page.get_by_label("Type a step").fill(
            "; ".join([*(f"reverse Box.{lever}" for lever in (10, 4, 2, 9, 11, 3, 1)), "enter West"])
        )
        page.keyboard.press("Enter")
        page.click('[data-work="Box.7"]')
        page.locator("#bubble").wait_for()
        page.wait_for_timeout(500)
        page.screenshot(path=DOCS / "panel.png")

    guide = (DOCS / "guides" / "running.md").read_text(encoding="utf-8")
    plan, oval = Path(folder, "oval-track.boda"), Path(folder, "oval.boda")
    plan.write_text(re.search(r"file=oval-track.boda\n(.*?)```", guide, re.S)[1], encoding="utf-8")
    run("lock", plan, "-o", oval)
    command = [sys.executable, "-m", "blocksim", "run", oval, "--rehearse", "--panel", "--standing", "--no-browser"]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **streams) as rehearsal:
        try:
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            page.goto(next(line.split()[-1] for line in rehearsal.stderr if line.startswith("The panel is at")))
            for line in ("train main towards ME", "way HW to loop"):
                page.get_by_label("Type a line").fill(line)
                page.keyboard.press("Enter")
            page.get_by_text("show HW clear").wait_for()
            page.screenshot(path=DOCS / "running.png")
        finally:
            rehearsal.terminate()
