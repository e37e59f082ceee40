"""Headless Chromium. Every test also checks for a clean console, and for requests to other origins."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.dashboard.browsing import PATIENCE_MS, Tab


# Not for the whole run: while Playwright is up, its event loop keeps other tests from starting their own.
@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if not chromium:
        verdict = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        verdict("the dashboard's tests need `chromium` on PATH; tests/dashboard/install-browser installs it")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def tab(browser):
    with browser.new_context(viewport={"width": 1280, "height": 1100}) as context:
        opened = Tab(context.new_page())
        yield opened
        opened.check()
