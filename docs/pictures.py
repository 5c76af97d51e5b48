"""Makes the README's pictures. Run: python docs/pictures.py. It needs the dev extras and Chromium."""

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
