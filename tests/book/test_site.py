"""The built site, in a browser at desktop and phone widths.

Each run builds its own site from the stored outputs, and fails on any warning. While you write a
test, CCI_SITE may name a built site to use instead; `make test` ignores it.
"""

import functools
import json
import os
import re
import shutil
import subprocess
import sys
import threading
import zipfile
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tests.book import BOOK

pytestmark = pytest.mark.book
playwright = pytest.importorskip("playwright.sync_api")
yaml = pytest.importorskip("yaml")
readers = pytest.importorskip("readers")
expect = playwright.expect
expect.set_options(timeout=180_000)

ADDRESSES = yaml.safe_load((BOOK / "addresses.yml").read_text("utf-8"))
CHAPTER = "06_efficient_influence_function"
SCREENS = {
    "desktop": {"viewport": {"width": 1366, "height": 800}},
    "phone": {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True},
}


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *details):
        pass

    def end_headers(self):
        self.send_header("Cache-Control", "max-age=3600")  # each test starts with an empty cache
        super().end_headers()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if "CCI_SITE" in os.environ:
        return Path(os.environ["CCI_SITE"]).resolve()
    output = tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, BOOK / "build.py", "html", output], check=True)
    return output / "html"


@pytest.fixture(scope="module")
def generated():
    return readers.generate(BOOK)


@pytest.fixture(scope="module")
def book(generated):
    return generated[1]


@pytest.fixture(scope="module")
def served(site):
    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Quiet, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    names = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
    program = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not program:
        pytest.skip("Chromium is not on the PATH, and CHROMIUM does not name it")
    # Playwright's routes could refuse other hosts too, but they turn off the browser's cache.
    options = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=options)


@pytest.fixture(params=SCREENS)
def page(request, browser, served):
    """Every test also fails on a script error, a missing file or a request to another host."""
    context = browser.new_context(base_url=served, **SCREENS[request.param])
    context.set_default_timeout(180_000)  # a long chapter takes a busy machine a while to typeset
    faults, page = [], context.new_page()

    def watch(request):
        if re.match(r"https?://(?!127\.0\.0\.1)", request.url):
            faults.append(request.url)

    def log(message):
        if message.type == "error" and "favicon" not in message.location["url"]:
            faults.append(f"{message.location['url']}: {message.text}")

    context.on("request", watch)
    page.on("pageerror", lambda error: faults.append(f"{page.url}: {error}"))
    page.on("console", log)
    yield page
    context.close()
    assert not faults


def typeset(page):
    page.wait_for_load_state()
    page.evaluate("async () => { await window.MathJax?.startup?.promise; }")


def visit(page, address):
    page.goto(address)
    typeset(page)


def test_every_page_loads_typesets_and_fits_the_screen(page, book):
    faults = []
    for name in ["search", *(entry.name for entry in book.pages)]:
        visit(page, f"{name}.html")
        if page.locator("mjx-merror, .math:not(:has(mjx-container))").count():
            faults.append(f"{name}: a formula is not typeset")
        if page.evaluate("document.documentElement.scrollWidth") > page.viewport_size["width"]:
            faults.append(f"{name}: wider than the screen")
    assert not faults


@pytest.mark.parametrize("from_disk", [False, True], ids=["served", "from disk"])
@pytest.mark.parametrize("query, word", [("Erreygers", "erreyg"), ("survey weights", "weight")])
def test_a_search_hit_has_a_snippet_and_opens_at_its_passage(page, site, from_disk, query, word):
    visit(page, (site / "search.html").as_uri() if from_disk else "search.html")
    page.locator(".bd-search-container input").fill(query)
    page.keyboard.press("Enter")
    hits = page.locator("ul.search li")
    expect(hits.nth(2)).to_be_visible()
    typeset(page)
    expect(page.locator("ul.search")).not_to_contain_text(re.compile(r"\\[(\[]"))
    assert all(text.strip() for text in hits.locator("p").all_inner_texts())
    hits.filter(has=page.locator("mark", has_text=word)).first.locator("a").click()
    expect(page.locator(":target")).to_contain_text(word, ignore_case=True)
    typeset(page)
    expect(page.locator(":target")).to_be_in_viewport()


def test_search_finds_a_statement_by_number_and_says_when_it_finds_nothing(page, book):
    statement = book.targets["eif-joint"]
    visit(page, f"search.html?q={statement.name}")
    expect(page.locator("ul.search a").first).to_contain_text(f"{statement.name} (")
    visit(page, "search.html?q=<b>xylophone</b>")
    expect(page.locator("#search-results")).to_have_text("No passage has all of those words.")


def test_a_tap_anywhere_on_a_bar_toggles_that_box_alone(page):
    visit(page, f"{CHAPTER}.html")
    boxes = page.locator(".admonition.dropdown")
    opened = functools.partial(
        boxes.evaluate_all, "boxes => boxes.map(box => box.lastElementChild.checkVisibility())"
    )
    assert (
        page.locator(".solution.dropdown").count() > 1 and page.locator(".proof.dropdown").count()
    )
    state = [False] * boxes.count()
    assert opened() == state
    for share in (0.3, 0.5, 0.95):
        for number, bar in enumerate(boxes.locator("> .admonition-title").all()):
            size = bar.bounding_box()
            bar.click(position={"x": share * size["width"], "y": size["height"] / 2})
            state[number] = not state[number]
            assert opened() == state
    assert "#" not in page.url


def test_a_link_into_a_folded_box_opens_it(page):
    visit(page, f"{CHAPTER}.html")
    anchor = page.locator(".solution p[id]").first.get_attribute("id")
    visit(page, "citing.html")
    visit(page, f"{CHAPTER}.html#{anchor}")
    expect(page.locator(":target")).to_be_in_viewport()


def test_the_index_leads_to_a_statement_and_its_permalink_is_visible(page, book):
    visit(page, "statements.html")
    links = page.locator(".statement-index li a:first-child")
    assert links.all_inner_texts() == [statement.name for statement in book.statements]
    links.filter(has_text=book.targets["eif-joint"].name).click()
    permalink = page.locator("#eif-joint .permalink")
    expect(permalink).to_be_in_viewport()
    visit(page, f"{CHAPTER}.html")
    permalink.click()
    assert page.url.endswith(f"{CHAPTER}.html#eif-joint")


def test_a_moved_statement_is_found_at_its_released_address(page, book):
    home = book.targets["eif-independent"].page.name
    assert home != CHAPTER
    page.goto(f"{CHAPTER}.html#eif-independent")
    page.wait_for_url(f"**/{home}.html#eif-independent")
    typeset(page)
    expect(page.locator("#eif-independent > .admonition-title")).to_be_in_viewport()


def test_the_contents_lead_to_a_section_and_get_out_of_the_way(page):
    visit(page, f"{CHAPTER}.html")
    if page.viewport_size["width"] < 1000:
        page.locator("button.secondary-toggle:visible").click()
    page.locator("nav.page-toc a", has_text="Recap").click()
    expect(page.locator("dialog[open]")).to_have_count(0)
    expect(page.locator("#recap h2")).to_be_in_viewport()


def test_names_in_the_paper_map_are_not_broken(page):
    visit(page, "paper_map.html")
    lines = page.locator("td code .pre").evaluate_all(
        "names => names.map(name => [name.textContent, name.getClientRects().length])"
    )
    assert lines and not [name for name, count in lines if count > 1]


def test_the_dark_theme_prints_dark_on_white(page):
    page.emulate_media(color_scheme="dark")
    visit(page, "citing.html")
    colour = (
        "getComputedStyle(document.querySelector('article p')).color.match(/\\d+/g).map(Number)"
    )
    assert min(page.evaluate(colour)) > 150
    page.evaluate(f"addEventListener('beforeprint', () => window.printed = {colour})")
    page.pdf()
    assert max(page.evaluate("printed")) < 100 < min(page.evaluate(colour))


def test_the_download_button_gives_the_readers_notebooks(page, generated):
    files, _ = generated
    visit(page, f"{CHAPTER}.html")
    saved = {}
    for text in ["Notebook", "Solutions", "All notebooks"]:
        page.get_by_label("Download this page").click()
        with page.expect_download() as download:
            page.locator(".dropdown-download-buttons").get_by_text(text, exact=True).click()
        saved[text] = download.value.path()
    assert saved["Notebook"].read_text("utf-8") == files[f"{CHAPTER}.ipynb"]
    assert saved["Solutions"].read_text("utf-8") == files[f"solutions/{CHAPTER}.ipynb"]
    with zipfile.ZipFile(saved["All notebooks"]) as archive:
        assert archive.namelist() == [f"cci_book/{name}" for name in files]


def test_the_notebooks_have_the_sites_numbers_and_each_statement_a_permalink(site, book):
    from bs4 import BeautifulSoup

    for entry in book.pages:
        html = BeautifulSoup((site / f"{entry.name}.html").read_text("utf-8"), "html.parser")
        assert [n.text for n in html.select("article .section-number")] == (
            [f"{entry.number}. "] if entry.number else []
        )
        by_id = {tag["id"].lower(): tag for tag in reversed(html.find_all(id=True))}
        for label, target in book.targets.items():
            if target.page is not entry or not target.number:
                continue
            found = by_id[label.lower()]
            number = found.select_one(".caption-number, .eqno").text.strip(" #")
            assert number == (target.name if target.kind else f"({target.number})"), label
            if target.label:
                assert found.select_one(".permalink")["href"] == f"#{target.label}"


def test_released_pages_and_labels_lead_to_their_content(site):
    script = (site / "_static/forwards.js").read_text("utf-8")
    forwards = json.loads(script[script.index("{") : script.rindex(";")])
    for name, kinds in ADDRESSES["released"].items():
        assert (site / f"{name}.html").exists()
        for label in kinds["labels"]:
            address = forwards.get(f"{name}#{label}", f"{name}.html#{label}")
            file, _, anchor = address.partition("#")
            assert not anchor or f'id="{anchor}"' in (site / file).read_text("utf-8"), address


def test_forwarding_follows_what_moved_and_reports_what_is_lost():
    from website.forwards import plan

    released = {
        "a": {"labels": ["stays", "moves", "gone", "renamed"], "headings": ["limits", "audit"]},
        "b": {"labels": [], "headings": ["limits"]},
        "c": {"labels": [], "headings": []},
    }
    present = {"a": {"stays", "other"}, "b": {"limits"}, "appendix": {"moves", "audit"}}
    moved = {"a#renamed": "a#other", "b#typo": "a#nothing"}
    forwards, lost = plan({"released": released, "moved": moved}, present)
    assert forwards == {
        "a#moves": "appendix#moves",
        "a#audit": "appendix#audit",
        "a#renamed": "a#other",
    }
    assert lost == ["a#gone", "b#typo", "c"]
