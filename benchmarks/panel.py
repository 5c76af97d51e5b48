"""How soon the panel answers a click on a long line, from the click in Chromium to the frame that shows the answer.

Run: python benchmarks/panel.py [STATIONS]. It needs the dev extras and Chromium.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from support.browser import chromium  # noqa: E402

from blocksim.design.new_design import starter  # noqa: E402

TIMED_CLICK = """async (selector) => {
  const target = document.querySelector(selector), box = target.getBoundingClientRect(), start = performance.now();
  const middle = { clientX: box.x + box.width / 2, clientY: box.y + box.height / 2 };
  target.dispatchEvent(new MouseEvent("click", { bubbles: true, ...middle }));
  await lastRequest;
  await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  return performance.now() - start;
}"""


@contextmanager
def serving(file):
    with subprocess.Popen(
        [sys.executable, "-um", "blocksim", "panel", file], stdout=subprocess.PIPE, text=True
    ) as panel:
        try:
            yield panel.stdout.readline().split()[-1]
        finally:
            panel.terminate()


def row(name, times):
    print(f"| {name} | {statistics.median(times):.0f} ms | {max(times):.0f} ms |", flush=True)


def main(stations):
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        (file := Path(folder, "line.boda")).write_text(starter(2, stations, False))
        page, start = browser.new_page(viewport={"width": 1366, "height": 768}), time.perf_counter()
        with serving(file) as address:
            page.goto(address, timeout=120_000)
            print(f"{stations} stations: on show after {time.perf_counter() - start:.1f} s\n")
            print("| Click | Median | Slowest |\n|---|---|---|")
            choices = page.locator("#box option").evaluate_all("(options) => options.map((option) => option.value)")
            page.select_option("#box", choices[len(choices) // 2])
            page.wait_for_timeout(1000)

            def clicks(selector, attribute):
                names = page.locator(selector).evaluate_all(f"(all) => all.map((e) => e.getAttribute('{attribute}'))")
                return [page.evaluate(TIMED_CLICK, f'.box [{attribute}="{name}"]') for name in names * 3]

            row("A lever", clicks(".box [data-work]", "data-work"))
            row("A block key", clicks("[data-key]", "data-key"))
            outside = " ".join(page.locator(".box").evaluate_all("(all) => all.map((box) => box.dataset.outside)"))
            parts = [f'#paper [data-part="{name}"] .hit' for name in outside.split()]
            parts = [part for part in parts if page.locator(part).count()]
            starts, ends = [], []
            page.get_by_role("button", name="Reset").click()
            for part in parts:
                page.keyboard.press("Escape")
                starts.append(page.evaluate(TIMED_CLICK, part))
                if page.locator("#paper .end").count():
                    ends.append(page.evaluate(TIMED_CLICK, "#paper .end .hit"))
            row("Points or a signal on the plan", starts)
            row("The end of a way, to be told the steps", ends)
            page.get_by_role("button", name="Run").click()
            row("A lever while the clock runs", clicks(".box [data-work]", "data-work"))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 40)
