import os

import pytest
from playwright.sync_api import Error, sync_playwright

from benchmarks.driver import Visitor, launch_profile, serving


@pytest.fixture(scope="session")
def profile(tmp_path_factory):
    with sync_playwright() as playwright:
        try:
            context = launch_profile(playwright, tmp_path_factory.mktemp("profile"))
        except Error as error:
            if os.environ.get("CI"):
                raise
            pytest.skip(f"No Chromium could be started: {error.message.splitlines()[0]}")
        yield context
        context.close()


@pytest.fixture(scope="session")
def server():
    """The address of one dashboard that the tests share."""
    with serving() as running:
        yield running.address


@pytest.fixture
def visit(profile, server):
    """Open a page as a new visitor: `visit("matrices")`."""
    visitors = []

    def open_page(path="", address=server, **options):
        visitors.append(Visitor(profile.browser if visitors else profile, address, **options))
        return visitors[-1].open(path)

    yield open_page
    for visitor in visitors:
        visitor.close()
