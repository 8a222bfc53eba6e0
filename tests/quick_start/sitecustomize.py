"""Python loads this in the tests, and in each command that they start.

Papermill, its kernel and Jupyter Book spend most of a short run on their imports. So in the active
environment these commands are handed to `warm_python.py`, which has done that once.

Wherever JupyterLab is installed, jsonschema spends seconds loading a checker of web addresses that
nothing here uses. The build does without it too.
"""

import atexit
import gc
import json
import os
import re
import socket
import sys

sys.modules["rfc3987_syntax"] = None
gc.set_threshold(500_000)
atexit.register(gc.freeze)  # Or leaving searches every module for garbage, several times over.

SLOW_TO_START = r"bin/(papermill|crlib) |(-m|import) (papermill|ipykernel|jupyter_book)"

if os.environ.get("WARM_PYTHON") and re.search(SLOW_TO_START, " ".join(sys.orig_argv)):
    with socket.socket(socket.AF_UNIX) as server:
        server.connect(os.environ["WARM_PYTHON"])
        socket.send_fds(server, [b"."], [0, 1, 2])
        command = {"arguments": sys.orig_argv[1:], "cwd": os.getcwd(), "env": dict(os.environ)}
        server.sendall(json.dumps(command).encode() + b"\n")
        os._exit(int(server.recv(8) or 1))
