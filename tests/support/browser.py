"""The system's Chromium, and a panel for it to talk to."""

import threading
from contextlib import contextmanager

from blocksim.panel.server import listen
from blocksim.panel.session import Session
from support import program

CHROMIUM = program("chromium", "chromium-browser", "google-chrome")


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM, args=quiet) as browser:
        yield browser


@contextmanager
def serving(file):
    """Gives the address with its key."""
    server, address, _ = listen(Session(file, None, True), 0)
    thread = threading.Thread(target=server.serve_forever, args=(0.05,))
    thread.start()
    try:
        yield address
    finally:
        server.shutdown()
        thread.join()
