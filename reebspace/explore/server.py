"""Serves the page and its requests, on the loopback only and to whoever has the token."""

import asyncio
import inspect
import logging
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from aiohttp import web

from reebspace.explore.packets import in_page_words, pack
from reebspace.explore.session import Session
from reebspace.run.errors import InputError

_log = logging.getLogger("reebspace")
_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_REQUESTS = [name for name in vars(Session) if not name.startswith("_")]
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Server:
    """It listens from the start, so that the page can show the progress of the first computation."""

    def __init__(self, port: int) -> None:
        try:
            self._socket = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise InputError(
                f"cannot listen on port {port}: {error.strerror}; choose another --port, or none"
            ) from None
        self._token = secrets.token_hex(16)
        self._progress = ("Reading", 0, 1)
        self.url = f"http://127.0.0.1:{self._socket.getsockname()[1]}/{self._token}/"

    def hear(self, stage: str, done: int, total: int) -> None:
        """The progress that the page asks for."""
        self._progress = (stage, done, total)

    def start(self, session: Session) -> Callable[[], None]:
        """Serve in another thread. Returns the function that stops it."""
        self._session = session
        application = web.Application(middlewares=[self._guard], client_max_size=1 << 20)
        application.router.add_get("/{token}/{name:[a-z.]*}", self._send_file)
        application.router.add_post("/{token}/progress", self._send_progress)
        application.router.add_post(f"/{{token}}/{{name:{'|'.join(_REQUESTS)}}}", self._answer)
        loop, runner = asyncio.new_event_loop(), web.AppRunner(application, access_log=None, shutdown_timeout=0.1)

        async def listen() -> None:
            await runner.setup()
            await web.SockSite(runner, self._socket).start()

        def stop() -> None:
            asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
            loop.call_soon_threadsafe(loop.stop)

        threading.Thread(target=loop.run_forever, daemon=True).start()
        asyncio.run_coroutine_threadsafe(listen(), loop).result()
        return stop

    @web.middleware
    async def _guard(self, request: web.Request, handler: Callable[[web.Request], Awaitable[Any]]) -> Any:
        # Any port will do, since a tunnel may change it. Another name is another site's, bound to our address.
        is_ours = request.host.partition(":")[0] in ("127.0.0.1", "localhost")
        is_ours &= request.headers.get("Origin", f"http://{request.host}") == f"http://{request.host}"
        is_opening = request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
        is_ours &= is_opening or request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        token = request.raw_path.lstrip("/").partition("/")[0]
        if not (is_ours and secrets.compare_digest(token.encode(errors="replace"), self._token.encode())):
            return web.Response(
                status=403, text="Open the whole address that reebspace explore printed.", headers=_HEADERS
            )
        response = await handler(request)
        response.headers.update(_HEADERS)
        return response

    async def _send_file(self, request: web.Request) -> web.Response:
        path = _PAGE / (request.match_info["name"] or "index.html")
        if path.suffix not in _TYPES or not path.is_file():
            return web.Response(status=404, text="There is no such file.")
        return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")

    async def _send_progress(self, _: web.Request) -> web.Response:
        return web.Response(body=pack(dict(zip(("stage", "done", "total"), self._progress, strict=True))))

    async def _answer(self, request: web.Request) -> web.Response:
        method = getattr(self._session, request.match_info["name"])
        try:
            call = inspect.signature(method).bind(**await request.json())
        except (ValueError, TypeError, RecursionError):
            return web.Response(status=400, text="the request is not one of this page's; load it again")
        try:
            return web.Response(body=await asyncio.to_thread(lambda: pack(method(*call.args, **call.kwargs))))
        except InputError as error:
            return web.Response(status=400, body=in_page_words(str(error)).encode(errors="replace"))
        except MemoryError:
            return web.Response(status=400, text="the memory ran out; start again with --stride or --crop")
        except Exception as error:
            _log.warning("A request for %s failed: %r.", request.match_info["name"], error)
            return web.Response(status=500, text=f"the request failed with {error!r}")
