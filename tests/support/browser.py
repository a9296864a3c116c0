"""Chromium, with every other host blocked and every complaint of a page noted."""

import contextlib
from urllib.parse import urlsplit

import numpy as np

from tests.support.needs import program
from tests.support.pictures import rgba

PATIENCE = 90_000  # Milliseconds.


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE)
    flags = [
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        "--enable-unsafe-swiftshader",  # WebGL without a graphics card.
    ]
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=flags)


class Tab:
    """`complaints` has console errors, exceptions, and requests that went outside `base`."""

    def __init__(self, browser, base, **options):
        self.base = base
        self.complaints = []
        self.requests = []
        usual = {"viewport": {"width": 1200, "height": 800}, "reduced_motion": "reduce"}
        self.page = browser.new_context(**usual | options).new_page()
        self.page.set_default_timeout(PATIENCE)
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.on("console", self._hear)
        self.page.on("request", self._see)

    def open(self, path):
        self.page.goto(self.base + path)
        return self.page

    @property
    def map(self):
        return self.page.locator(".map")

    def settled(self, tile="/"):
        """Wait until the map has all its tiles, and `tile` is in the address of one."""
        self.page.locator(f'.map[aria-busy=false] img.leaflet-tile[src*="{tile}"]').first.wait_for()

    def pixels(self):
        return rgba(self.map.screenshot())[..., :3].astype(int)

    def middle_color(self):
        pixels = self.pixels()
        return tuple(pixels[len(pixels) // 2, pixels.shape[1] // 2].tolist())

    def fragment(self):
        return urlsplit(self.page.evaluate("location.href")).fragment

    def _hear(self, message):
        if message.type == "error":
            self.complaints.append(f"{message.text} {message.location['url']}")

    def _see(self, request):
        self.requests.append(request.url)
        if not request.url.startswith((self.base, "data:", "blob:")):
            self.complaints.append(f"asked for {request.url}")


def share_of(pixels, color, tolerance=12):
    return (np.abs(pixels - color).max(axis=-1) <= tolerance).mean()


def share_changed(before, after):
    return (np.abs(before - after).max(axis=-1) > 16).mean()
