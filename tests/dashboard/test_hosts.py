"""Which requests the server answers, and that it asks nobody outside. No test here opens a connection."""

import asyncio
import copy
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest
from streamlit import config, net_util
from streamlit.web.server.starlette.starlette_websocket import _is_origin_allowed

from ratemig_core.dashboard.shell import startup

LOOK_UP = net_util.get_external_ip.__wrapped__


@pytest.fixture(autouse=True)
def asked(monkeypatch):
    """Stands in for the web service that tells a machine its outside address."""
    monkeypatch.setattr(net_util, "_make_blocking_http_get", service := Mock(return_value="192.0.2.1"))
    monkeypatch.setattr(net_util, "get_internal_ip", lambda: "127.0.0.1")
    monkeypatch.setattr(net_util, "get_external_ip", LOOK_UP)
    return service


@pytest.fixture
def start(monkeypatch):
    monkeypatch.setattr(startup, "_warming", Mock())

    async def started():
        async with startup.lifespan(None):
            pass

    monkeypatch.setattr(config, "_config_options", copy.deepcopy(config.get_config_options()))

    def with_options(options):
        for name, value in ({"server.address": "127.0.0.1"} | options).items():
            config.set_option(name, value)
        with ThreadPoolExecutor(1) as pool:  # Playwright may hold this thread's event loop.
            pool.submit(asyncio.run, started()).result()

    return with_options


@pytest.mark.parametrize(
    ("options", "answered"),
    [
        ({}, {"localhost:8501", "[::1]:8501"}),
        ({"browser.serverAddress": "team.example"}, {"localhost:8501", "[::1]:8501", "team.example"}),
        ({"server.corsAllowedOrigins": ["https://team.example"]}, {"localhost:8501", "[::1]:8501", "team.example"}),
        ({"server.allowedHosts": ["team.example"]}, {"team.example"}),
        ({"server.address": "0.0.0.0"}, {"localhost:8501", "[::1]:8501", "team.example", "other.example"}),
    ],
)
def test_a_local_server_answers_to_its_own_names_and_its_proxys(options, answered, start):
    start(options)
    hosts = ("localhost:8501", "[::1]:8501", "team.example", "other.example")
    assert {host for host in hosts if _is_origin_allowed(f"http://{host}", host)} == answered


def test_an_unknown_origin_starts_no_look_up(start, asked):
    assert not _is_origin_allowed("http://other.example", "localhost")
    assert asked.call_count == 1
    start({})
    assert not _is_origin_allowed("http://other.example", "localhost")
    assert asked.call_count == 1
