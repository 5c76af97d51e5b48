"""The system's browsers, and a panel for them to talk to."""

import socket
import threading
from contextlib import contextmanager

from blocksim.panel.server import HOST, listen
from blocksim.panel.session import Session
from support import program

CHROMIUM = program("chromium", "chromium-browser", "google-chrome")
FIREFOX = program("firefox-esr", "firefox")


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM, args=quiet) as browser:
        yield browser


@contextmanager
def firefox(folder):
    """Playwright drives only a Firefox of its own, so the system's is driven by Mozilla's Marionette."""
    from marionette_driver.marionette import Marionette

    with socket.create_server((HOST, 0)) as free:
        port = free.getsockname()[1]
    browser = Marionette(bin=FIREFOX, headless=True, port=port, gecko_log=str(folder / "firefox.log"))
    try:
        browser.start_session()
        yield browser
    finally:
        browser.quit(in_app=False)
        browser.cleanup()


def part(page, name):
    return page.locator(f'.part[data-k$=":{name}"]')


def on_plan(page, name):
    return page.locator(f'#paper [data-part="{name}"]').first


def click_on_plan(page, name):
    on_plan(page, name).locator(".hit").first.click(force=True)


@contextmanager
def serving(file, port=0, host=HOST):
    """Gives the address with its key."""
    server, address, _ = listen(Session(file, None, True), port, host)
    thread = threading.Thread(target=server.serve_forever, args=(0.05,))
    thread.start()
    try:
        yield address
    finally:
        server.shutdown()
        thread.join()
        server.server_close()
