"""Who is answered: the right host name, the page's own origin, and the token."""

import hmac
import ipaddress
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from coulisse_console.settings import ConsoleSettings

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Server": "Coulisse",
}


def guard(settings: ConsoleSettings, token: str) -> Middleware:
    """The page's own files hold no data, so they alone need no token.

    The token travels in a header and never in a cookie, so a browser cannot be made to send it.
    """
    proxies = {name.lower() for name in settings.allowed_hosts}
    names = {"localhost", settings.host.lower(), *proxies}
    expected = f"Bearer {token}".encode()

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        name = _host_name("//" + request.headers.get("Host", ""))
        if name not in names and not _is_address(name):
            # A stranger's name that resolves to this machine is how DNS rebinding works.
            raise web.HTTPForbidden(text="This host name is not in `plugins.console.allowed_hosts`.")
        if request.method not in ("GET", "HEAD"):
            if not _same_origin(request, proxies):
                raise web.HTTPForbidden(text="A request from another site is refused.")
            given = request.headers.get("Authorization", "").encode(errors="replace")
            if not hmac.compare_digest(given, expected):
                raise web.HTTPUnauthorized(
                    text="The token is missing or wrong.", headers={"WWW-Authenticate": "Bearer"}
                )
        return await handler(request)

    return check


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)


def _same_origin(request: web.Request, proxies: set[str]) -> bool:
    if request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
        return False
    origin = request.headers.get("Origin")
    if origin is None:
        return True
    return origin.partition("://")[2].lower() == request.host.lower() or _host_name(origin) in proxies


def _host_name(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
