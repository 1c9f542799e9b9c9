"""The HTML report, in a real browser."""

import html
import json
import math
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from shell.examples import odd_report, smooth_report

from pyaffine.report.markup import notebook_html
from pyaffine.report.page import report_page
from pyaffine.report.plots import figures
from pyaffine.results import Envelope, Plots, Region, Response

# The report runs no script, so a page around it does the measuring.
PROBE = """<iframe src="report.html" width="WIDTH" height="900" onload="
  const page = this.contentDocument, all = query => [...page.querySelectorAll(query)];
  const box = node => node.getBoundingClientRect();
  const inside = (a, b) => a.left >= b.left && a.right <= b.right && a.top >= b.top && a.bottom <= b.bottom;
  document.querySelector('pre').textContent = JSON.stringify({
    text: page.body.innerText,
    tags: all('*').map(node => node.localName + (node.id ? '#' + node.id : '')),
    lines: all('.line').map(line => [...line.children].map(part => part.textContent)),
    beside: all('.line').every(line => box(line.children[2]).left >= box(line.children[1]).right),
    aboveFinding: all('.source .finding').map(node => node.previousElementSibling.firstChild.textContent),
    bars: all('.bar rect:nth-child(2)').map(node => box(node).width),
    shapes: all('polygon, polyline').map(node => box(node).width > 100),
    clipped: all('figure svg *').filter(node => !inside(box(node), box(node.closest('svg')))).length,
    spills: page.documentElement.scrollWidth > page.documentElement.clientWidth,
    fetched: this.contentWindow.performance.getEntriesByType('resource').length,
  })"></iframe><pre></pre>"""


@pytest.fixture
def render(tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None and not os.environ.get("CI"):
        pytest.skip("needs Chromium")

    def render(report, width=1200):
        (tmp_path / "report.html").write_text(report_page(report, invariants=True), encoding="utf-8")
        (tmp_path / "probe.html").write_text(PROBE.replace("WIDTH", str(width)))
        flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
        flags += ["--disable-background-networking", "--disable-component-update"]
        flags += ["--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"]
        flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        command = [browser, *flags, "--dump-dom", (tmp_path / "probe.html").as_uri()]
        dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
        return json.loads(html.unescape(re.search(r"<pre>(.*)</pre>", dom, re.DOTALL)[1]))

    return render


def test_the_page_shows_source_ranges_findings_bars_and_plots(render):
    page = render(smooth_report())
    assert ["11", "        yield y", "return [-1.00001, 1.00001]"] in page["lines"] and page["beside"]
    assert page["aboveFinding"] == ["11", "5"]
    assert page["bars"] == pytest.approx([4, 96])
    assert page["shapes"] == [True] * 4
    assert (page["clipped"], page["spills"], page["fetched"]) == (0, False, 0)


def test_users_text_stays_text_and_fits_a_phone(render):
    page = render(odd_report(), width=380)
    assert page["text"].count('<b id="odd">&amp;</b>') > 15
    assert not {"b#odd", "script"} & set(page["tags"])
    assert not page["spills"]


def test_the_notebook_table_escapes_too():
    text = notebook_html(odd_report())
    assert "<table>" in text and "&lt;b id=" in text and "<b id=" not in text


@pytest.mark.parametrize(
    "values",
    [(0.0,), (5.0, 5.0), (-math.inf, 1e308, math.nan), (0.0, 5e-324), (0, 10**400), (1e15, 1e15 + 1)],
)
def test_plots_of_odd_numbers_stay_on_their_canvas(values):
    plots = Plots(
        Envelope(tuple(range(len(values))), values, values),
        Response({"x": values}, values),
        Region(("a", "b"), tuple(zip(values, values, strict=True))),
    )
    drawn = list(figures(replace(smooth_report().functions[1], plots=plots)))
    pixels = re.findall(r'(?:points|cx|cy)="([^"]*)"', "".join(drawn))
    assert len(drawn) == 3 and all(0 <= float(n) <= 440 for text in pixels for n in re.split("[ ,]", text))


def test_a_long_response_keeps_its_peak_and_stays_small():
    output = tuple(float(n == 77_777) for n in range(200_000))
    (figure,) = figures(replace(smooth_report().functions[1], plots=Plots(response=Response({}, output))))
    heights = {point.split(",")[1] for point in re.search(r'points="([^"]*)"', figure)[1].split()}
    assert len(heights) == 2 and len(figure) < 15_000
