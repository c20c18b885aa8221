"""A person at the site in Chromium. The pages are in Russian; a test names their words by the English source."""

import os
from contextlib import contextmanager

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

from gateway.language import speaking, tr
from tests.support import needs
from tests.support.gateway import eventually


def russian(english, **values):
    with speaking("ru"):
        return tr(english, **values)


@contextmanager
def chromium(downloads):
    options = webdriver.ChromeOptions()
    options.binary_location = needs.program("chromium")
    quiet = "headless disable-gpu disable-quic no-first-run disable-sync disable-background-networking"
    quiet += " disable-component-update window-size=1200,900"
    for flag in [
        *quiet.split(),
        "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        *(["no-sandbox"] * (os.geteuid() == 0)),
    ]:
        options.add_argument(f"--{flag}")
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    with webdriver.Chrome(options, webdriver.ChromeService(needs.program("chromedriver"))) as driver:
        yield Browser(driver, downloads)


class Browser:
    def __init__(self, driver, downloads):
        self.driver, self.downloads = driver, downloads

    def sign_in(self, address, details):
        """By the keyboard alone."""
        self.driver.get(address)
        eventually(lambda: self.driver.switch_to.active_element.tag_name == "input", 20)
        with self.next_page():
            self.driver.switch_to.active_element.send_keys(Keys.TAB.join(filter(None, details.values())), Keys.ENTER)

    def control(self, words, **values):
        """The last link or button that starts with the words, so one in the page goes before one in the menu."""
        path = f'(//a|//button|//summary)[starts-with(normalize-space(), "{russian(words, **values)}")]'
        return self.driver.find_element(By.XPATH, f"({path})[last()]")

    def press(self, words, **values):
        with self.next_page():
            self.control(words, **values).send_keys(Keys.ENTER)

    def menu(self, words):
        with self.next_page():
            self.driver.find_element(By.TAG_NAME, "header").find_element(By.LINK_TEXT, russian(words)).click()

    def fill(self, label, *values):
        """Types into the first field with that label, or chooses files in it."""
        field = self.driver.find_element(By.XPATH, f'//label[normalize-space(text()) = "{russian(label)}"]/input')
        field.clear()
        field.send_keys("\n".join(map(str, values)))

    def download(self, words):
        before = set(self.downloads.glob("*"))
        self.control(words).send_keys(Keys.ENTER)
        # Chromium writes under another name, and renames the file when it is whole.
        whole = "[!.]*.???"
        return eventually(lambda: [each for each in {*self.downloads.glob(whole)} - before if each.stat().st_size], 20)[
            0
        ]

    def text(self, selector="main"):
        return " ".join(self.driver.find_element(By.CSS_SELECTOR, selector).text.split())

    def texts(self, selector):
        return [" ".join(each.text.split()) for each in self.driver.find_elements(By.CSS_SELECTOR, selector)]

    def says(self, words, **values):
        return russian(words, **values) in self.text()

    def reload_until(self, condition):
        eventually(lambda: condition() or self.driver.refresh(), 60)

    @contextmanager
    def next_page(self):
        self.driver.execute_script("window.isOld = true")
        yield
        eventually(lambda: self.driver.execute_script("return !window.isOld && document.readyState == 'complete'"), 60)
