import pytest

from benchmarks.server_process import serving
from tests.support.requirements import require_module, require_program
from tests.support.speech import speak, wav_bytes
from tests.web.live_page import CHROMIUM_FLAGS, OTHER_HOST, PATIENCE_MS, SPOKEN, TOKEN, LivePage


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    """Chromium, whose microphone says SPOKEN over and over."""
    chromium, playwright = require_program("chromium"), require_module("playwright.sync_api")
    playwright.expect.set_options(timeout=PATIENCE_MS)
    microphone = tmp_path_factory.mktemp("microphone") / "speech.wav"
    microphone.write_bytes(wav_bytes(speak(SPOKEN)))
    flags = [*CHROMIUM_FLAGS, f"--use-file-for-fake-audio-capture={microphone}"]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture(scope="module")
def server(browser):
    with serving(f"--allow-origin=http://{OTHER_HOST}") as server:
        yield server


@pytest.fixture(scope="module")
def guarded_server(browser):
    with serving(env={"OVERDIN_TOKEN": TOKEN}) as server:
        yield server


@pytest.fixture
def visit(browser):
    """Opens the page at an address. A script error or a breach of the CSP fails the test."""
    pages = []

    def visit(url, **context_options):
        context = browser.new_context(**{"permissions": ["microphone"], **context_options})
        pages.append(LivePage(context.new_page(), url))
        return pages[-1]

    yield visit
    for live in pages:
        live.page.context.close()
    assert [fault for live in pages for fault in live.faults] == []


@pytest.fixture
def live(visit, server):
    return visit(server.url)
