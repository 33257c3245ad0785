"""`treatybook serve` as a process of its own, and a browser to look at it with."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--window-size=1280,900"),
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


def need_chromium():
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        stop = pytest.fail if os.environ.get("TREATYBOOK_TEST_ALL") == "1" else pytest.skip
        stop("The browser tests need chromium and chromedriver on PATH (Debian: chromium, chromium-driver).")


def chromium(profile):
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * as_root):
        options.add_argument(flag)
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


class Visitor:
    def __init__(self, browser, address):
        self.browser, self.address = browser, address

    def go(self, path):
        self.browser.get(self.address + path)

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def then(self, action):
        """Does something that leads to another page, and waits for that."""
        from selenium.common import WebDriverException
        from selenium.webdriver.support.wait import WebDriverWait

        self.browser.execute_script("window.left = true")
        action()
        arrived = "return !window.left && document.readyState == 'complete' && !document.querySelector('progress')"
        WebDriverWait(self.browser, 60, 0.05, [WebDriverException]).until(
            lambda browser: browser.execute_script(arrived)
        )

    def follow(self, text):
        self.then(self.browser.find_element("link text", text).click)

    def press(self, *keys):
        from selenium.webdriver import ActionChains, Keys

        ActionChains(self.browser).send_keys(*(getattr(Keys, key, key) for key in keys)).perform()

    def cut_off(self):
        """The tables that are wider than the page."""
        wide = "[...document.querySelectorAll('.scroll')].filter(one => one.scrollWidth > one.clientWidth + 1)"
        return self.browser.execute_script(f"return {wide}.map(one => one.parentNode.id)")
