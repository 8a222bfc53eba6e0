"""A Python that has done the slow imports, and forks to run each command that it is handed.

A fork has the command's own arguments, folder, variables and streams, and dies with it. The
first student's kernel, the tests of compiling and one small build start from cold.
"""

import atexit
import gc
import importlib
import json
import os
import runpy
import select
import signal
import socket
import sys
import threading
from contextlib import suppress
from importlib.util import find_spec

IN_ANY_KERNEL = [
    "ipykernel.kernelapp",
    "ipykernel.ipkernel",
    "ipykernel.debugger",
    "psutil",
    "ipywidgets",
    "scipy.stats",
    "scipy.optimize",
    "matplotlib.figure",
]
WITH_CRLIB = [
    "papermill",
    "myst_nb",
    "sphinx.application",
    "crlib.publish.report",
    "crlib.sweeps.figures",
]


def embed_fonts_quickly():
    """Leave out a font's rules of typesetting. A PDF, whose glyphs are placed, never reads them.

    Matplotlib has them cut down for each figure, which is a third of a short run.
    """
    from fontTools.subset import Options

    Options._drop_tables_default += ["GDEF", "GPOS", "GSUB", "MATH"]


def warm_up_crlib():
    """Load the modules, the commonest kernels, the fonts and a schema, and start no thread."""
    import nbformat

    import crlib
    from crlib.drawing.panels import Curve, Panel, lay_out
    from crlib.numerics.kernels.threads import limited_to
    from crlib.publish.notebook.figures import render

    for module in WITH_CRLIB:
        importlib.import_module(module)
    embed_fonts_quickly()
    with limited_to(1):
        crlib.simulate(crlib.Scenario(i_threshold=1), n_states=2)
    figure = lay_out([Panel([Curve([1, 2], [1, 1e6])], "$x$", "y", log="y")], 4)
    for kind in ("svg", "png", "pdf"):
        render(figure, kind)
    nbformat.validate(nbformat.v4.new_notebook())


def reap(*_):
    """Wait for the forks that have ended, so that `time` counts what they took."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def wait_for_a_command(address):
    """Returns only in a fork, with its connection. The server ends when its input is closed."""
    signal.signal(signal.SIGCHLD, reap)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen()
        print("ready", flush=True)
        while listener in select.select([listener, sys.stdin], [], [])[0]:
            connection, _ = listener.accept()
            if os.fork() == 0:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                return connection
            connection.close()
    sys.exit()


def run_as_python(arguments):
    is_isolated = arguments[0] == "-P"
    first, *rest = arguments[is_isolated:]
    if first in ("-c", "-m") and not is_isolated:
        sys.path.insert(0, os.getcwd())
        sys.path.append("")  # IPython would add this, had the server not been started with -P.
    sys.argv = rest if first in ("-c", "-m") else [first, *rest]
    if first == "-c":
        sys.argv = ["-c", *rest[1:]]
        exec(rest[0], {"__name__": "__main__"})
    elif first == "-m":
        runpy.run_module(rest[0], run_name="__main__", alter_sys=True)
    else:
        runpy.run_path(first, run_name="__main__")


def serve(connection):
    def die_with_the_command():
        connection.recv(1)
        os._exit(1)

    @atexit.register
    def report_the_status():
        for stream in (sys.__stdout__, sys.__stderr__):
            stream.flush()
        connection.sendall(str(status).encode())
        os._exit(status)

    for number, stream in enumerate(socket.recv_fds(connection, 1, 3)[1]):
        os.dup2(stream, number)
        os.close(stream)
    command, status = json.loads(connection.makefile().readline()), 1
    os.chdir(command["cwd"])
    os.environ.clear()
    os.environ.update(command["env"])
    threading.Thread(target=die_with_the_command, daemon=True).start()
    try:
        run_as_python(command["arguments"])
        status = 0
    except SystemExit as leaving:
        status = leaving.code or 0 if isinstance(leaving.code, int | None) else 1
        raise


if __name__ == "__main__":
    for module in IN_ANY_KERNEL:
        importlib.import_module(module)
    if find_spec("crlib"):  # A student's environment has none.
        warm_up_crlib()
    gc.freeze()
    serve(wait_for_a_command(sys.argv[1]))
