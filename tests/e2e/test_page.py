"""The operator's page in headless Chromium, which can resolve no name and is given only loopback.

With PAGE_PICTURE=docs/page.png in the environment, this also takes the README's picture.
"""

import gzip
import http.server
import json
import os
import shutil
import threading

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
LONG_IPV6 = "2001:0db8:0001:aaaa:bbbb:cccc:dddd:eeee"
AS_DATA = """\
192.0.2.0,192.0.2.255,64496,Example Fibre
198.51.100.0,198.51.100.255,64497,Example Cable
198.18.0.0,198.19.255.255,64498,"Example Telecom, Inc."
203.0.113.0,203.0.113.127,64500,Example Mobile Communications International
203.0.113.128,203.0.113.191,64501,Example Wireless
203.0.113.192,203.0.113.255,64502,Example Satellite
2001:db8::,2001:db8:ffff:ffff:ffff:ffff:ffff:ffff,64499,Example University
"""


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

    def drop_from_disk(self, path):
        for kind in "dragEnter", "dragOver", "drop":
            self.browser.execute_cdp_cmd("Input.dispatchDragEvent", {
                "type": kind, "x": 200, "y": 20,
                "data": {"items": [], "files": [str(path)], "dragOperationsMask": 1}})

    def ranking(self, name):
        return [(label, int(addresses)) for label, addresses, _ in
                (item.split("\n") for item in self.texts(f"#{name}-list button"))]

    def download(self, folder):
        self.browser.execute_cdp_cmd("Browser.setDownloadBehavior",
                                     {"behavior": "allow", "downloadPath": str(folder)})
        self["#download"].click()
        [path] = wait_until(lambda: [path for path in folder.glob("*.csv") if path.stat().st_size])
        self.downloaded_name, content = path.name, path.read_bytes()
        path.unlink()
        return content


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
def proxy(module_launch, nsd):
    proxy = module_launch.dns_proxy(nsd)
    for address in LAME:
        proxy.rule(reverse_name(address), rcode="SERVFAIL")
    return proxy


@pytest.fixture(scope="module")
def server(module_launch, proxy):
    return module_launch.serve(proxy, "--default-deadline-ms", 20000)


@pytest.fixture(scope="module")
def as_server(module_launch, proxy):
    folder = module_launch.directory("as")
    (folder / "as.csv").write_text(AS_DATA)
    (folder / "table.csv").write_text("AS64501,https://lis.wireless.example/held\n")
    return module_launch.serve(proxy, "--default-deadline-ms", 20000,
                               "--asn-data", folder / "as.csv", "--table", folder / "table.csv")


def set_viewport(browser, width, height):
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
        "width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})


@pytest.fixture
def page(browser, server):
    yield from checked_page(browser, server)


@pytest.fixture
def as_page(browser, as_server):
    yield from checked_page(browser, as_server)


def checked_page(browser, server):
    set_viewport(browser, 1366, 900)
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


def call_records():
    addresses = ["192.0.2.75", "198.51.100.7", LONG_IPV6, "203.0.113.130", "203.0.113.9", LAME[0],
                 LAME[1], "10.1.2.3", "192.0.2.010"]
    for network, size in [("198.18.40.", 110), ("192.0.2.1", 60), ("198.51.100.1", 31),
                          ("203.0.113.1", 50), ("203.0.113.2", 9)]:
        addresses += [f"{network}{number}" for number in range(10, 10 + size) if number < 100]
    return "call,trunk,source_ip\n" + "".join(
        f"{7000 + number},Bern 2,{address}\n" for number, address in enumerate(addresses))


def test_summary_networks_and_the_inputs_columns(as_page, as_server):
    page = as_page
    page.drop("calls.csv", call_records().encode())
    page.wait_for("#state", " in ")
    summary = as_server.post("/v1/lis?summary=true", call_records()).json()
    assert sorted(page.ranking("lis")) == sorted(
        (each["lis"], each["addresses"]) for each in summary["lis"])
    assert page.ranking("gap") == [(f"AS{each['asn']} {each['as_name']}", each["addresses"])
                                   for each in summary["uncovered"]]
    assert page["#share"].text == "87.6% of 249 addresses have a LIS"
    assert page.texts("#legend li") == ["185 from DNS", "33 from a table", "28 with no LIS",
                                        "1 private", "1 failed", "1 invalid"]
    assert page.rows()[1][6] == "AS64497 Example Cable"
    page.explain(2)
    assert page["#explanation .network"].text == "In AS64497 Example Cable"
    assert page.texts(".kept *") == ["call", "7001", "trunk", "Bern 2"]
    if picture := os.environ.get("PAGE_PICTURE"):
        page.browser.save_screenshot(picture)

    page.explain(4)
    assert page.texts(".answer .length") + page.texts(".answer .name") == ["AS", "AS64501"]
    page["#gap-list li:nth-child(2) button"].click()
    assert [row[1] for row in page.rows()] == [f"203.0.113.2{n}" for n in range(10, 19)]
    page["[data-status=all]"].click()
    page["#search"].send_keys("as64501")
    page.wait_for("#range", "1–33 of 33")


def test_gaps_without_as_data_are_the_servers_in_every_spelling(page, server):
    body = json.dumps([
        "203.0.113.9", "203.000.113.9:5060", "203.0.113.9/24", "9.113.0.203.in-addr.arpa.",
        '"sip:1.2.3.4" <sip:9.9.9.9@203.0.113.9:5060;x=1>;tag=1', "::FFFF:203.0.113.9",
        "::ffff:203.000.113.9", "64:ff9b::cb00:7109", "SIPS:203.0.113.9", "[3fff:0:1::1]:5060",
        "3FFF::1%eth0", "3fff:0001::1/128", "sip:a@[3fff:1::2];transport=tcp",
        reverse_name("3fff:1::3"), "10.0.0.1"])
    page.look_up(body)
    summary = server.post("/v1/lis?summary=true", body).json()
    assert page.ranking("gap") == [("203.0.0.0/16", 9), ("3fff:1::/32", 3), ("3fff::/32", 2)]
    assert page.ranking("gap") == [(each["prefix"], each["addresses"])
                                   for each in summary["uncovered"]]


@pytest.mark.parametrize("width", [375, 768, 1101, 1280, 1366, 1920])
def test_no_cell_is_clipped(as_page, width):
    set_viewport(as_page.browser, width, 768)
    as_page.look_up(LONG_IPV6, f'"A long name" <sip:someone@[{LONG_IPV6}]:5060;transport=tcp>',
                    "198.51.100.255", LAME[0], "203.0.113.9", "x" * 300)
    assert len(as_page["#rows .ttl"].text) == 4
    assert as_page.browser.execute_script("""
        const box = document.querySelector("#scroller").getBoundingClientRect();
        return [...document.querySelectorAll("#rows td")].filter(cell =>
            cell.getBoundingClientRect().right > box.right + 1 ||
            (cell.scrollWidth > cell.clientWidth + 1 && !cell.matches(".network"))
        ).map(cell => cell.innerText)""") == []
    assert as_page.browser.execute_script("return document.documentElement.scrollWidth") <= width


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


@pytest.mark.parametrize("body", [
    'status,ip,2024,status\n"Doe, J",10.0.0.1,=1+1,é\n"two\nlines",10.0.0.2,-007,\n'
    '+41 31,x,,"a ""b"""\n',
    "Bern;10.0.0.1;7\nChur;10.0.0.2;8\n",
    '{"id":12345678901234567890,"ip":"10.0.0.1","tags":["a","}"],"to":{"x":1},"gone":null}\n',
], ids=["header", "no-header", "objects"])
def test_download_keeps_the_inputs_columns_as_the_server_does(as_page, as_server, tmp_path, body):
    as_page.look_up(body)
    assert as_page.download(tmp_path) == as_server.post("/v1/lis?format=csv&keep=true", body).body
    as_page["#keep"].click()
    assert as_page.download(tmp_path) == as_server.post("/v1/lis?format=csv", body).body


@pytest.mark.parametrize("content", [
    gzip.compress(b"192.0.2.1\n198.18.0.1\n"), b"192.0.2.1 198.18.0.1",
    b'[{"ip":"192.0.2.1"},{"ip":"198.18.0.1"}]', b'{"ip":"192.0.2.1"}\n{"ip":"198.18.0.1"}\n',
], ids=["gzip", "one-line", "objects", "object-lines"])
def test_other_forms_of_input(page, content):
    page.drop("input", content)
    page.wait_for("#state", "2 results in")
    assert [row[1:3] for row in page.rows()] == [["192.0.2.1", "found"], ["198.18.0.1", "found"]]


def test_refusal_offers_the_columns_that_it_names(page):
    page.drop("calls.csv", b"source,destination_ip\n192.0.2.1,198.18.0.1\n")
    page.wait_for("#problem", "400")
    assert sorted(page.texts(".choices button")) == ["Use column destination_ip",
                                                     "Use column source"]
    page.browser.find_element(By.XPATH, "//button[.='Use column source']").click()
    page.wait_for("#rows", "192.0.2.1")
    page.drop("other.csv", b"ip\n198.18.0.2\n")
    page.wait_for("#rows", "198.18.0.2")


def test_doubtful_row_is_not_explained_as_found(page):
    page.look_up("name,ip,gateway", "Ann,192.0.2.1,192.0.2.254", "Doe, J,192.0.2.2,192.0.2.254")
    assert page.rows()[1][2] == "invalid"
    page.explain(2)
    assert page.texts("#explanation .badge") == ["invalid"]


def test_input_with_no_address_says_so(page):
    page.submit("# nothing")
    page.wait_for("#problem", "No addresses")


def test_dropped_file_is_read_again_after_an_edit(page, tmp_path):
    path = tmp_path / "calls.txt"
    path.write_text("192.0.2.1\n")
    page.drop_from_disk(path)
    page.wait_for("#state", "1 result in")
    path.write_text("192.0.2.1\n192.0.2.2\n")
    page["#look-up"].click()
    page.wait_for("#state", "2 results in")


def test_chosen_file_that_was_edited_is_named_as_the_cause(page, tmp_path):
    path = tmp_path / "calls.txt"
    path.write_text("192.0.2.1\n")
    os.utime(path, (1e9, 1e9))
    page["#file"].send_keys(str(path))
    page.wait_for("#state", "1 result in")
    path.write_text("192.0.2.1\n192.0.2.2\n")
    page["#look-up"].click()
    page.wait_for("#problem", "calls.txt has changed")
    page["#file"].send_keys(str(path))
    page.wait_for("#state", "2 results in")


def test_reply_that_a_proxy_cut_off_in_good_form_is_an_error(browser, server, tmp_path):
    class CuttingProxy(http.server.BaseHTTPRequestHandler):
        def pass_on(self, reply, body):
            self.send_response(reply.status)
            for name in "Content-Type", "Lisfind-Result-Count":
                self.send_header(name, reply.headers[name] or "")
            self.send_header("Content-Length", len(body))
            self.end_headers()
            self.wfile.write(body)

        def do_GET(self):
            reply = server.get(self.path)
            self.pass_on(reply, reply.body)

        def do_POST(self):
            reply = server.post(self.path, self.rfile.read(int(self.headers["Content-Length"])))
            self.pass_on(reply, b"".join(reply.body.splitlines(keepends=True)[:2]))

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), CuttingProxy) as cutter:
        threading.Thread(target=cutter.serve_forever, args=[0.02], daemon=True).start()
        cutter.url = f"http://127.0.0.1:{cutter.server_port}"
        try:
            page = Page(browser, cutter)
            page.submit("192.0.2.1", "192.0.2.2", "192.0.2.3")
            page.wait_for("#problem", "broke off after 2 of 3 results")
        finally:
            cutter.shutdown()
    assert "the first 2 addresses" in page["#share"].text
    assert page.download(tmp_path).count(b"\n") == 3
    assert page.downloaded_name == "lisfind-all-incomplete.csv"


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
        page.wait_for("#counter", "3 of 4")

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
