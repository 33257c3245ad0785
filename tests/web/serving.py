"""`treatybook serve` as a process of its own, and a browser to look at it with."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--window-size=1360,900"),
)


@contextmanager
def serving(db, *options):
    """Gives the pages' address, on a free port of this machine, and the server's process."""
    command = [sys.executable, "-m", "treatybook", "serve", "--port", "0", "--db", str(db), *options]
    environment = {name: value for name, value in os.environ.items() if name != "TREATYBOOK_PASSWORD"}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as server:
        try:
            said = server.stderr.readline()
            address = re.search(r"http://127\.0\.0\.1:\d+", said)
            assert address, said
            yield address[0], server
        finally:
            server.terminate()


def has_chromium():
    return bool(shutil.which("chromium") and shutil.which("chromedriver"))


def chromium(profile):
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * as_root):
        options.add_argument(flag)
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))
