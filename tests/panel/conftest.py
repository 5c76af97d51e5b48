import pytest
from support.browser import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def new_page(browser):
    """Opens pages, each as on a device of its own. No script may fail in any."""
    pages, errors = [], []

    def opened(width=1280, height=720, **options):
        pages.append(browser.new_page(viewport={"width": width, "height": height}, **options))
        pages[-1].on("pageerror", errors.append)
        return pages[-1]

    yield opened
    for page in pages:
        page.close()
    assert errors == []


@pytest.fixture
def page(new_page):
    return new_page()
