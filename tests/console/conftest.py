import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import program

expect.set_options(timeout=40_000)


@pytest.fixture
def page():
    """A page of real Chromium. A script error or a breach of policy fails the test."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page, errors = browser.new_page(timezone_id="Asia/Tokyo"), []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda m: "Content Security" in m.text and errors.append(m.text))
        page.errors = errors
        yield page
        browser.close()
    assert errors == []
