import errno
import os
import queue
import re
import socket
import subprocess
import sys
from unittest.mock import Mock

import pytest
from werkzeug.test import Client

from mmpp_core.errors import InputError
from mmpp_views.server import settings, startup
from mmpp_views.server.head_start import HeadStart
from tests.commands.running import PATIENCE, ROOT, fetch, serving

SMALL_APP = """
from commands.serve import main_with

def server(environ, start_response):
    start_response("200 OK", [])
    return [b"hello"]

main_with(lambda: server)
"""


@pytest.fixture
def taken_port():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        yield holder.getsockname()[1]


def test_the_server_says_where_it_is_and_stops_cleanly():
    with serving(sys.executable, "-c", SMALL_APP, cwd=ROOT) as url:
        assert fetch(url) == b"hello"


def test_python_app_py_takes_the_commands_flags():
    with serving(sys.executable, "app.py", cwd=ROOT) as url:
        assert b"MMPP Explorer" in fetch(url)


def test_a_port_in_use_is_refused(command, taken_port):
    assert f"Port {taken_port} is in use" in command("--port", taken_port).refusal()


@pytest.mark.parametrize("port", ["-1", "65536", "eighty"])
def test_an_impossible_port_is_refused(command, port):
    assert port in command("--port", port).refusal()


def test_a_taken_default_port_gives_way_to_a_later_one(monkeypatch, taken_port):
    monkeypatch.setattr(startup, "DEFAULT_PORT", taken_port)
    with startup.listen("127.0.0.1", None) as listener:
        assert 0 < listener.getsockname()[1] - taken_port < startup.PORTS_TO_TRY


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        ("getaddrinfo", socket.gaierror(), "'127.0.0.1' is not an address of this machine"),
        ("getaddrinfo", UnicodeError(), "is not an address of this machine"),
        ("create_server", OSError(errno.EADDRNOTAVAIL, ""), "is not an address of this machine"),
        ("create_server", OSError(errno.EACCES, ""), "8099 are in use or reserved"),
        ("create_server", OSError(errno.EADDRINUSE, ""), "Ports 8050 to 8099 are in use"),
    ],
)
def test_each_failure_to_listen_has_its_reason(monkeypatch, call, error, message):
    monkeypatch.setattr(socket, call, Mock(side_effect=error))
    with pytest.raises(InputError, match=message):
        startup.listen("127.0.0.1", None)


def test_a_reserved_port_gives_way_to_the_next_unless_it_was_asked_for(monkeypatch):
    reserved = OSError(errno.EACCES, "")
    monkeypatch.setattr(socket, "create_server", Mock(side_effect=[reserved, "socket", reserved]))
    assert startup.listen("127.0.0.1", None) == "socket"
    assert socket.create_server.call_args.args[0] == ("127.0.0.1", 8051)
    with pytest.raises(InputError, match="may not listen on port 8050"):
        startup.listen("127.0.0.1", 8050)


def test_the_browser_opens_once_the_server_listens(monkeypatch, capsys):
    opened, reached = queue.Queue(), []

    def run():
        reached.append(opened.get(timeout=PATIENCE))
        socket.create_connection(("127.0.0.1", int(reached[0].rpartition(":")[2]))).close()
        raise KeyboardInterrupt

    monkeypatch.setattr("webbrowser.open", opened.put)
    monkeypatch.setattr("waitress.create_server", Mock(return_value=Mock(run=run)))
    startup.serve(Mock(), port=0)
    assert f" {reached[0]} " in capsys.readouterr().out


@pytest.mark.parametrize(
    ("address", "url"), [("0.0.0.0", "http://127.0.0.1:80"), ("::", "http://[::1]:80")]
)
def test_the_address_shown_is_one_that_a_browser_can_open(address, url):
    assert startup.page_url(address, 80) == url


def test_blas_has_one_thread_before_numpy_loads():
    script = """
import os, sys, cli
class Watch:
    def find_spec(name, *_):
        if name == "numpy":
            print(os.environ.get("OPENBLAS_NUM_THREADS"), flush=True)
            os._exit(0)
sys.meta_path.insert(0, Watch)
sys.argv[1:] = ["--port", "0", "--no-browser"]
cli.main()
"""
    unset = {key: value for key, value in os.environ.items() if key not in settings.BLAS_VARIABLES}
    command = [sys.executable, "-c", script]
    printed = subprocess.check_output(command, cwd=ROOT, env=unset, timeout=PATIENCE)
    assert printed.splitlines()[-1] == b"1"


def test_a_users_own_thread_setting_stands(monkeypatch):
    monkeypatch.setattr(os, "environ", {"OMP_NUM_THREADS": "4"})
    settings.use_one_blas_thread()
    assert os.environ == {"OMP_NUM_THREADS": "4"}


def test_the_page_begins_and_plotly_is_served_before_the_app_has_loaded():
    from app import server

    early = HeadStart("/")
    client, direct = Client(early), server.test_client()
    accept = {"Accept": "text/html", "Accept-Encoding": "gzip"}
    page = client.get("/queue", base_url="http://room", headers=accept).iter_encoded()
    first = next(page).decode()
    script = re.search(r'src: "(.+?)"', first)[1]
    remark, _, plotly = client.get(script).data.partition(b"\n")
    assert remark.startswith(b"//")
    assert plotly == direct.get(script).data
    early.load(lambda: server)
    token = r'"end_id":\s*"[^"]+"'
    whole = first + b"".join(page).decode()
    assert re.sub(token, "", whole) == re.sub(token, "", direct.get("/queue").text)


def test_the_server_listens_before_the_slow_imports():
    script = """
import sys, cli
from mmpp_views.server import startup
def report(*given, real=startup.room_server):
    real(*given)
    sys.exit(str({"dash", "numpy", "plotly"} & set(sys.modules)))
startup.room_server = report
sys.argv[1:] = ["--port", "0"]
cli.main()
"""
    ran = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, check=False)
    assert ran.stderr.strip() == b"set()"


def test_a_server_whose_app_cannot_load_ends_and_says_why():
    script = "from commands.serve import main_with; main_with(lambda: __import__('absent'))"
    command = [sys.executable, "-c", script, "--port", "0", "--no-browser"]
    ran = subprocess.run(command, cwd=ROOT, capture_output=True, timeout=PATIENCE, check=False)
    assert ran.returncode == 1
    assert b"No module named 'absent'" in ran.stderr
