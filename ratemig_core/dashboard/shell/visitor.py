"""Telling browsers apart, by a cookie that holds a random name."""

import re
import secrets

import streamlit as st
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_COOKIE = "ratemig_visitor"
_TOKEN = re.compile(r"[\w-]{43}")


def visitor_name() -> str | None:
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
