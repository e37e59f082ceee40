"""Headless Chromium. Every test also checks for a clean console, and for requests to other origins."""

import os

import pytest
from playwright.sync_api import expect

from tests.dashboard.browsing import CHROMIUM, PATIENCE_MS, Tab, headless_chromium
from tests.tiers import needs_a_server


# Not for the whole run: while Playwright is up, its event loop keeps other tests from starting their own.
@pytest.fixture(scope="module")
def browser():
    needs_a_server()
    if not CHROMIUM:
        verdict = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        verdict("the dashboard's tests need `chromium` on PATH; tests/dashboard/install-browser installs it")
    expect.set_options(timeout=PATIENCE_MS)
    with headless_chromium() as running:
        yield running


@pytest.fixture
def tab(browser):
    with browser.new_context(viewport={"width": 1280, "height": 1100}) as context:
        opened = Tab(context.new_page())
        yield opened
        opened.check()
