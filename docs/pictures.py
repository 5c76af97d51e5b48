"""Makes the README's pictures. Run: python docs/pictures.py. It needs the dev extras and Chromium."""

import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent / "tests"))

from browser import chromium, serving  # noqa: E402
from support import STATIONS, run  # noqa: E402

with tempfile.TemporaryDirectory() as folder, chromium() as browser:
    run("demo", "--to", folder)
    page = browser.new_page(viewport={"width": 1400, "height": 1290})
    page.goto(Path(folder, "boda-92-one-wire.html").as_uri())
    page.screenshot(path=DOCS / "report.png")

    with serving(STATIONS / "boda-94.boda") as address:
        page = browser.new_page(viewport={"width": 1400, "height": 760})
        page.goto(address)
        steps = (
            "reverse S.k2; block S.T1; reverse A.w1; reverse A.k2; block A.T3; reverse A.kII; enter West; advance west"
        )
        page.get_by_label("Type a step").fill(steps)
        page.keyboard.press("Enter")
        page.click('[data-work="A.kIII"]')
        page.get_by_text("hold it").wait_for()
        page.screenshot(path=DOCS / "panel.png")
