"""Listens on a port, says where, and serves with waitress while the dashboard is imported."""

import contextlib
import errno
import ipaddress
import logging
import os
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from typing import Any
from wsgiref.types import WSGIApplication

from mmpp_views.server.head_start import HeadStart
from mmpp_views.server.settings import PREFIX_VARIABLE, input_error, url_prefix
from mmpp_views.workspace.request_limit import MAX_REQUEST_BYTES

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8050
PORTS_TO_TRY = 50
THREADS = 16
"""Twice as many as heavy requests can take. See `admission`."""
CONNECTIONS = 500
"""A browser keeps six open, so waitress's own limit of 100 would stop at 17 students."""
_VIRTUAL = ("docker", "br-", "veth", "virbr", "vmnet", "vboxnet", "vEthernet")


def serve(
    load: Callable[[], WSGIApplication],
    *,
    host: str = DEFAULT_HOST,
    port: int | None = None,
    prefix: str | None = None,
    open_browser: bool = True,
) -> None:
    """Serve what `load` builds until Ctrl-C. With no `port`, take the first free one from 8050."""
    if prefix is not None:
        os.environ[PREFIX_VARIABLE] = prefix
    root = url_prefix()
    path = "" if root == "/" else root
    with listen(host, port) as listener, contextlib.suppress(KeyboardInterrupt):
        application = HeadStart(root)
        runner = room_server(application, listener)
        address, bound_port = listener.getsockname()[:2]
        url = page_url(address, bound_port) + path
        print(f"MMPP Explorer is at {url} (Ctrl-C stops it)", flush=True)
        if ipaddress.ip_address(address).is_unspecified:
            print(invitation(listener.family, bound_port, path), flush=True)
        if not ipaddress.ip_address(address).is_loopback:
            print("It has no login: anyone who can reach this machine can use it.", flush=True)
        if open_browser:
            # On a thread, since opening some browsers does not return until they close.
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        threading.Thread(target=application.load, args=(load,), daemon=True).start()
        runner.run()
    print("Stopped.")


def room_server(application: WSGIApplication, listener: socket.socket) -> Any:
    """Waitress, ready to `run`. It reads a body without a thread, and refuses one too long."""
    import waitress

    _allow_open_files(4 * CONNECTIONS)
    # Requests that queue for a moment during a drag are no cause for a warning.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    return waitress.create_server(
        application,
        sockets=[listener],
        threads=THREADS,
        connection_limit=CONNECTIONS,
        asyncore_use_poll=True,
        channel_timeout=60,
        recv_bytes=2**18,
        max_request_body_size=MAX_REQUEST_BYTES + 1,
    )


def _allow_open_files(count: int) -> None:
    """Each connection is an open file, and macOS allows only 256 until it is asked."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < count:
            with contextlib.suppress(OSError, ValueError):
                most = count if hard < 0 else min(count, hard)
                resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))


def invitation(family: socket.AddressFamily, port: int, path: str) -> str:
    """The addresses for a room, from this machine's own list of networks. Nothing is sent."""
    import psutil

    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    found = [
        (name, address)
        for name, entries in psutil.net_if_addrs().items()
        for entry in entries
        if name in up and entry.family == family
        for address in [ipaddress.ip_address(entry.address)]
        if not (address.is_loopback or address.is_link_local)
    ]
    real = [(name, address) for name, address in found if not name.startswith(_VIRTUAL)] or found
    lines = [f"  {page_url(str(address), port)}{path}  ({name})" for name, address in real]
    if not lines:
        return "This machine is on no network, so nobody else can reach it yet."
    which = "this address" if len(lines) == 1 else "the address on their network"
    return "\n".join([f"Give the students {which}:", *lines])


def page_url(address: str, port: int) -> str:
    """Where a browser on this machine finds a server that listens on `address`."""
    address = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    return f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"


def listen(host: str, port: int | None) -> socket.socket:
    """A listening socket. Holding it from the start leaves no moment to lose the port in."""
    if port is not None and not 0 <= port <= 65535:
        raise input_error(f"The port is {port}, but ports go from 0 to 65535. Try --port 8050.")
    bad_host = f"The host {host!r} is not an address of this machine. Try --host {DEFAULT_HOST}."
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise input_error(bad_host) from None
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)

    ports = range(DEFAULT_PORT, DEFAULT_PORT + PORTS_TO_TRY) if port is None else [port]
    for candidate in ports:
        try:
            return socket.create_server((address[0], candidate, *address[2:]), family=family)
        except OSError as error:
            # Windows reserves ranges of ports, and answers for them as for a privileged one.
            if error.errno == errno.EACCES and port is not None:
                raise input_error(
                    f"This user may not listen on port {candidate}. Try another --port, above 1023."
                ) from None
            if error.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise input_error(bad_host) from None
    if port is None:
        raise input_error(
            f"Ports {ports[0]} to {ports[-1]} are in use or reserved. Choose another with --port."
        )
    raise input_error(f"Port {port} is in use. Choose another, or omit --port to get a free one.")
