"""Retake the docs' picture of the live page, and print the words that it shows."""

import io

from PIL import Image
from playwright.sync_api import sync_playwright

from benchmarks.server_process import serving
from tests.support.requirements import REPOSITORY, require_program
from tests.web.live_page import CHROMIUM_FLAGS, LivePage

PICTURE = REPOSITORY / "docs/images/live-page.png"
VIEWPORT = {"width": 1280, "height": 858}


def main():
    with serving() as server, sync_playwright() as driver:
        chromium = require_program("chromium")
        browser = driver.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        live = LivePage(browser.new_page(viewport=VIEWPORT, color_scheme="dark"), server.url)
        live.press("Play sample")
        live.page.mouse.move(0, 0)
        live.status.get_by_text("Stopped").wait_for()
        picture = Image.open(io.BytesIO(live.page.screenshot())).convert("RGB")
        print(*live.heard.all_inner_texts(), sep="\n")
    # Six bits a channel look the same, and make the file much smaller.
    picture.point(lambda value: value & 0b1111_1100).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
