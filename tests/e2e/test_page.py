"""The operator's page in headless Chromium, which can resolve no name and is given only loopback.

With PAGE_PICTURE=docs/page.png in the environment, this also takes the README's picture.
"""

import json
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import Keys
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from harness import ROOT, environment, free_port, naptr, reverse_name, wait_until

CHROMIUM_FLAGS = [
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
    "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
MARKUP = "<img src=x onerror=alert(1)>"
RECORDS = [
    # Two typos of the kind that explaining is for.
    naptr("198.51.100.7", "https://office.example.net/held", service="LIS:HLED"),
    naptr("198.51.100.7", "office.example.net/held", order=200),
    naptr("192.0.2.66", "<b>bold</b>"),
]
LAME = "192.0.2.99", "203.0.113.99"
SLOW = "192.0.2.200"


class Page:
    def __init__(self, browser, server):
        self.browser = browser
        browser.get_log("browser")
        browser.get(server.url + "/")

    def __getitem__(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        return self.browser.execute_script(
            "return [...document.querySelectorAll(arguments[0])].map(node => node.innerText)",
            selector)

    def rows(self):
        return [row.split("\t") for row in self.texts("#rows tr")]

    def wait_for(self, selector, text):
        wait_until(lambda: any(text in each for each in self.texts(selector)),
                   f"{text!r} in {selector}")

    def submit(self, *lines):
        self.browser.execute_script("arguments[0].value = arguments[1]", self["#addresses"],
                                    "\n".join(lines))
        self["#look-up"].click()

    def look_up(self, *lines):
        self.submit(*lines)
        self.wait_for("#state", " in ")

    def explain(self, row):
        self[f"#rows tr:nth-child({row})"].click()
        self.wait_for("#explanation h2", self.rows()[row - 1][1])

    def drop(self, name, content):
        self.browser.execute_script("""
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([new Uint8Array(arguments[1])], arguments[0]));
            document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
            """, name, list(content))

    def download(self, folder):
        self.browser.execute_cdp_cmd("Browser.setDownloadBehavior",
                                     {"behavior": "allow", "downloadPath": str(folder)})
        self["#download"].click()
        [path] = wait_until(lambda: [path for path in folder.glob("*.csv") if path.stat().st_size])
        return path.read_bytes()


@pytest.fixture(scope="module")
def browser(module_launch):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in (*CHROMIUM_FLAGS, f"--user-data-dir={module_launch.directory('chromium')}"):
        options.add_argument(flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    options.ignore_local_proxy_environment_variables()
    service = Service(shutil.which("chromedriver"), port=free_port(), env=environment())
    with webdriver.Chrome(service=service, options=options) as driver:
        yield driver


@pytest.fixture(scope="module")
def nsd(module_launch):
    zones = {path.stem: path.read_text() for path in (ROOT / "deploy/sample-zones").glob("*.zone")}
    zones["in-addr.arpa"] += "\n".join(RECORDS) + "\n"
    return module_launch.nsd(zones)


@pytest.fixture(scope="module")
def server(module_launch, nsd):
    proxy = module_launch.dns_proxy(nsd)
    for address in LAME:
        proxy.rule(reverse_name(address), rcode="SERVFAIL")
    return module_launch.serve(proxy, "--default-deadline-ms", 20000)


def set_viewport(browser, width, height):
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
        "width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})


@pytest.fixture
def page(browser, server):
    set_viewport(browser, 1500, 900)
    yield Page(browser, server)
    # A script's error or a breach of the content security policy; a 404 result is neither.
    assert not [entry for entry in browser.get_log("browser") if entry["source"] != "network"]


def test_results_and_their_steps(page):
    page.look_up("192.0.2.75", "198.51.100.7", "192.0.2.1:5060", "2001:db8:1::5", "198.18.40.2",
                 *LAME, "203.0.113.9", "10.1.2.3", "192.0.2.010")
    assert [row[1:5] for row in page.rows()] == [
        ["192.0.2.75", "found", "https://lis.example.org/held +1", "192.0.2.75/32"],
        ["198.51.100.7", "found", "https://lis.provider.example.com/held", "198.51.100.0/24"],
        ["192.0.2.1:5060", "found", "https://lis.example.net/held", "192.0.2.0/24"],
        ["2001:db8:1::5", "found", "https://campus6.example.net/held", "2001:db8:1::/48"],
        ["198.18.40.2", "found", "https://east.example.net/held", "198.18.0.0/16"],
        ["192.0.2.99", "founddegraded", "https://lis.example.net/held", "192.0.2.0/24"],
        ["203.0.113.99", "failed", "DNS error", ""],
        ["203.0.113.9", "not found", "no record", ""],
        ["10.1.2.3", "not found", "private address", ""],
        ["192.0.2.010", "invalid", "leading zero", ""]]
    assert page.texts("#filters span") == ["10", "6", "2", "1", "1"]

    page.explain(4)
    assert page.texts(".length") == ["/128", "/64", "/56", "/48", "/32"]
    assert page.texts(".answer .length") == ["/48"]
    page.explain(6)
    assert page.texts(".broken .length") + page.texts(".answer .length") == ["/32", "/24"]
    page.explain(10)
    assert not page.texts(".length")
    page.explain(2)
    assert page.texts(".name") == ["7.100.51.198.in-addr.arpa.", "100.51.198.in-addr.arpa.",
                                   "access.example.net.", "51.198.in-addr.arpa."]
    assert len(page.texts(".skipped")) == 2 and len(page.texts(".answer .used")) == 2
    assert page.browser.execute_script("return document.documentElement.scrollHeight") == 900
    if picture := os.environ.get("PAGE_PICTURE"):
        page.browser.save_screenshot(picture)


def test_it_loads_nothing_from_elsewhere_and_runs_no_inline_script(page, server):
    page.look_up("192.0.2.1")
    page.wait_for(".answer", "/24")
    loaded = page.browser.execute_script(
        "return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert loaded and all(url.startswith(server.url + "/") for url in loaded)
    policy = server.get("/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy


def test_callers_and_dns_text_stay_text(page):
    page.look_up("192.0.2.66", MARKUP)
    assert page.rows()[1][1] == MARKUP
    page.explain(2)
    page.explain(1)
    assert "<b>bold</b>" in page[".skipped"].text
    assert not page.texts("main img, main b")


def test_download_equals_the_servers_own_csv(page, server, tmp_path):
    body = json.dumps(["10.0.0.1", "=1+1", "@x", "-2", 'say "a,b"', "a;b", "é", "a\n=b\u202e", "",
                       "203.0.113.99"])
    page.look_up(body)
    assert page.download(tmp_path) == server.post("/v1/lis?format=csv", body).body


def test_dropped_spreadsheet_keeps_its_encoding_and_can_pick_a_column(page):
    table = "Name\tIP\tAddress\r\nZoë\t192.0.2.1\t198.18.0.1\r\n"
    page.drop("callers.txt", table.encode("utf-16"))
    page.wait_for("#problem", "column")
    page["#column"].send_keys("address", Keys.ENTER)
    page.wait_for("#rows", "https://east.example.net/held")
    assert page["#problem"].text == ""


def test_large_file_is_paged_filtered_and_downloaded_whole(page, tmp_path):
    addresses = [f"198.18.0.{number % 250}" for number in range(30000)] + ["10.0.0.1"]
    (tmp_path / "many.txt").write_text("\n".join(addresses))
    page["#file"].send_keys(str(tmp_path / "many.txt"))
    page.wait_for("#state", "30,001 results in")
    assert len(page.rows()) == 100
    rows = page.download(tmp_path).decode().splitlines()[1:]
    assert [row.split(",")[0] for row in rows] == addresses
    page["#last-page"].click()
    assert [row[:2] for row in page.rows()] == [["30,001", "10.0.0.1"]]
    page["[data-status=found]"].click()
    page["#search"].send_keys("0.249")
    page.wait_for("#range", "1–100 of 120")


def test_progress_shows_and_an_unfinished_batch_says_so(browser, launch, nsd):
    proxy = launch.dns_proxy(nsd)
    proxy.rule(reverse_name(SLOW), drop=True)
    server = launch.serve(proxy, "--address-timeout-ms", 60000, "--query-timeout-ms", 60000)
    page = Page(browser, server)

    def start():
        page.submit("192.0.2.1", "192.0.2.2", "192.0.2.3", SLOW)
        page.wait_for("#counter", "3 of about 4")

    start()
    assert page["#progress"].get_property("value") == 0.75 and len(page.rows()) == 3
    page["#stop"].click()
    page.wait_for("#state", "Stopped after 3 results")
    start()
    server.kill()
    page.wait_for("#problem", "Incomplete")
    page.submit("192.0.2.1")
    page.wait_for("#problem", "No reply")


def test_token(browser, launch, nsd, tmp_path):
    (tmp_path / "tokens").write_text("a-token-for-the-page\n")
    page = Page(browser, launch.serve(nsd, "--token-file", tmp_path / "tokens",
                                      "--default-deadline-ms", 20000))
    page.submit("192.0.2.1")
    page.wait_for("#problem", "401")
    browser.switch_to.active_element.send_keys("a-token-for-the-page", Keys.ENTER)
    page.wait_for(".answer", "/24")
    assert browser.execute_script("return localStorage.length + sessionStorage.length") == 0


def test_keyboard_and_narrow_screen(page):
    set_viewport(page.browser, 400, 700)
    page["#addresses"].send_keys("192.0.2.1\n2001:db8::1", Keys.CONTROL, Keys.ENTER)
    page.wait_for("#state", "2 results")
    page["#rows button"].send_keys(Keys.DOWN)
    page.browser.switch_to.active_element.send_keys(Keys.ENTER)
    page.wait_for("#explanation h2", "2001:db8::1")
    assert page.browser.execute_script("return document.documentElement.scrollWidth") <= 400
