"""Drives the console in headless Chromium."""

import os
import re
import shutil

from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from harness import wait_until

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--force-prefers-reduced-motion",
]
PATIENCE_SECONDS = 30


def listen_on_a_port(daemon):
    """Starts a daemon with a loopback port, which it keeps over restarts, and returns its URL."""
    daemon.settings["http.listen"] = f"{daemon.address}, 127.0.0.1:0"
    address = re.search(r"listening on (127.0.0.1:\d+)", daemon.start().log())[1]
    daemon.settings["http.listen"] = f"{daemon.address}, {address}"
    return f"http://{address}/"


class Browser:
    """Elements are found by CSS selector, and waited for."""

    def __init__(self):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in FLAGS + (["--no-sandbox"] if os.geteuid() == 0 else []):
            options.add_argument(flag)
        options.add_argument("--host-resolver-rules=MAP rebound.example 127.0.0.1")
        self.driver = webdriver.Chrome(
            service=Service(shutil.which("chromedriver")), options=options
        )
        self.run = self.driver.execute_script

    def resize(self, width):
        metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def open(self, url):
        """Loads the page afresh, even if only the fragment differs."""
        self.driver.get("about:blank")
        self.driver.get(url)

    def go(self, fragment):
        self.run("location.hash = arguments[0]", fragment)

    @property
    def fragment(self):
        return self.run("return location.hash")

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
        return self.run(script, selector)

    def until(self, condition, what):
        try:
            return wait_until(condition, what, PATIENCE_SECONDS)
        except AssertionError as failure:
            raise AssertionError(f"{failure}; the page says: {self.texts('body')}") from None

    def expect(self, selector, texts):
        """Waits until the elements hold exactly these texts."""
        self.until(lambda: self.texts(selector) == texts, f"{selector} to be {texts}")

    def see(self, text, selector="body"):
        self.until(lambda: text in " ".join(self.texts(selector)), f"{text!r} in {selector}")

    def find(self, selector):
        return self.until(lambda: self.driver.find_elements(By.CSS_SELECTOR, selector), selector)[0]

    def click(self, selector, text=""):
        def try_click():
            try:
                for element in self.driver.find_elements(By.CSS_SELECTOR, selector):
                    if text in element.get_attribute("textContent"):
                        element.click()
                        return True
            except StaleElementReferenceException:
                pass
            return False

        self.until(try_click, f"{selector} with {text!r}")

    def press(self, *keys):
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()

    def settle(self):
        self.find("main h1")
        self.expect(".skeleton", [])

    def requests(self):
        """The URL of everything that the page has fetched."""
        return self.run("return performance.getEntriesByType('resource').map(e => e.name)")

    def complaints(self):
        """Script errors and breaches of the content security policy since the last call."""
        return [entry for entry in self.driver.get_log("browser") if entry["source"] != "network"]
