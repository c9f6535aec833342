"""Starting the local server."""

import errno
import os
import socket
import webbrowser
from importlib.util import find_spec
from threading import Thread

from hiv2sim.data.errors import InputError
from hiv2sim.scenarios.running.limits import whole_number

_HOST, _USUAL_PORT = "127.0.0.1", 8642


def app(*, port: int | None = None, browser: bool = True) -> None:
    """Serve the app to this machine alone, until Ctrl-C.

    `port` is by default 8642, or any free one if that is taken; 0 is any free one.
    """
    if not (find_spec("shiny") and find_spec("uvicorn")):
        raise InputError(
            "The app needs Shiny, which is an extra. In hiv2sim's folder, run 'make app', or "
            'pip install ".[app]".'
        )
    with _listen(None if port is None else whole_number("port", port, 0, 65535)) as listener:
        import uvicorn

        from hiv2sim.browser.guard import Guard
        from hiv2sim.browser.session import shiny_app

        port = listener.getsockname()[1]
        config = uvicorn.Config(
            Guard(shiny_app(), port), log_level="warning", timeout_graceful_shutdown=1
        )
        address = f"http://{_HOST}:{port}/"
        print(f"hiv2sim is at {address} (Ctrl-C stops it)", flush=True)
        if browser:
            Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        # On a thread of its own it also starts where a loop is running, as in a notebook.
        server = uvicorn.Server(config)
        serving = Thread(target=server.run, args=([listener],))
        serving.start()
        try:
            while serving.is_alive():
                serving.join(0.2)
        except KeyboardInterrupt:
            server.should_exit = True
            serving.join()


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_HOST, _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return socket.create_server((_HOST, 0))
        cause = os.strerror(error.errno or errno.EINVAL)
        raise InputError(f"Port {port} cannot be used ({cause}). Leave out --port.") from None
