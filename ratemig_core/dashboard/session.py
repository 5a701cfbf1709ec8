"""Each visitor's study: kept in the session, and under a cookie so that it outlives a reload."""

import os
import re
import secrets
from collections.abc import Callable
from pathlib import Path

import streamlit as st
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ratemig_core.export.view_address import holds_own_data
from ratemig_core.study.cache import BoundedStore
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.study import Study

_COOKIE = "ratemig_visitor"
_TOKEN = re.compile(r"[\w-]{43}")
_KEY, _SET_ASIDE, _WATCHER = "study", "study.set aside", "study.watcher"
_by_visitor = BoundedStore(int(os.environ.get("RATEMIG_STUDIES_MB", "1024")) << 20)


def study() -> Study:
    """The visitor's study, as the last control left it."""
    if _KEY not in st.session_state:
        st.session_state[_KEY] = _by_visitor.get(_visitor()) or opening_study()
    current: Study = st.session_state[_KEY]
    return current


def update(change: Callable[[Study], Study]) -> None:
    """Replace the study by `change` of it."""
    st.session_state[_KEY] = changed = change(study())
    if visitor := _visitor():
        _by_visitor.put(visitor, changed)
    if watcher := st.session_state.get(_WATCHER):
        watcher(changed)


def watch(watcher: Callable[[Study], object]) -> None:
    """Have `watcher` called at each change, even in a fragment, where the frame does not run."""
    st.session_state[_WATCHER] = watcher


def switch_to(other: Study) -> None:
    """Take up another study. One with the visitor's own data is set aside, so that a link cannot cost them it."""
    current = study()
    aside = current if holds_own_data(current) else None if other is set_aside() else set_aside()
    st.session_state[_SET_ASIDE] = aside
    if visitor := _visitor():
        _by_visitor.put((visitor, _SET_ASIDE), aside)
    update(lambda _: other)


def set_aside() -> Study | None:
    """The study that `switch_to` last set aside."""
    if _SET_ASIDE not in st.session_state:
        st.session_state[_SET_ASIDE] = _by_visitor.get((_visitor(), _SET_ASIDE))
    aside: Study | None = st.session_state[_SET_ASIDE]
    return aside


def opening_study() -> Study:
    """The file that `ratemig --data` named, or the corporate sample."""
    path = os.environ.get("RATEMIG_DATA")
    return Study(File.at(Path(path))) if path else sample_study()


def _visitor() -> str | None:
    token = st.context.cookies.get(_COOKIE)
    return token if isinstance(token, str) and _TOKEN.fullmatch(token) else None


class VisitorCookie:
    """Middleware that gives a new browser a random name. Scripts cannot read it, and it ends with the browser."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_cookie(message: Message) -> None:
            if message["type"] == "http.response.start":
                secure = "; Secure" if scope["scheme"] == "https" else ""
                cookie = f"{_COOKIE}={secrets.token_urlsafe(32)}; Path=/; HttpOnly; SameSite=Lax{secure}"
                MutableHeaders(scope=message).append("set-cookie", cookie)
            await send(message)

        request = HTTPConnection(scope) if scope["type"] == "http" else None
        is_new = request and "text/html" in request.headers.get("accept", "") and _COOKIE not in request.cookies
        await self.app(scope, receive, with_cookie if is_new else send)
