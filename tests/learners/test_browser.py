"""The tree page in headless Chromium. A script added to the page works its controls."""

import html
import itertools
import json
import os
import re
import shutil
import subprocess

import pytest

import bbtemplate as bb
from tests.learners.problems import Interval, Knapsack

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no Chromium on PATH")

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--virtual-time-budget=60000",
    "--window-size=1200,800",
    "--dump-dom",
]
PROBE = """<script>
const all = (query) => [...document.querySelectorAll(query)];
const text = (query) => all(query).map((element) => element.textContent).join("|");
const press = (query) => all(query)[0].dispatchEvent(new MouseEvent("click"));
const key = (key) =>
  document.body.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}));
const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const visible = (query) => all(query).filter((element) => element.getClientRects().length);
(async () => { SCRIPT })().catch(String).then((seen) => {
  document.body.dataset.seen = JSON.stringify(seen);
  parent.postMessage(document.body.dataset.seen, "*");
});
</script>"""


def probed(picture, script):
    page = picture.html + PROBE.replace("SCRIPT", script)
    return bb.TreePicture(page, picture.nodes, picture.capped)


@pytest.fixture
def browse(tmp_path):
    def run(page):
        path = tmp_path / "tree.html"
        path.write_text(page, encoding="utf-8")
        as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
        command = [CHROMIUM, *FLAGS, *as_root, f"--user-data-dir={tmp_path}/user", path.as_uri()]
        dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=100).stdout
        return json.loads(html.unescape(re.search(r'<body data-seen="([^"]*)"', dom)[1]))

    return run


def test_the_controls_replay_the_search_with_its_pool_and_incumbent(browse):
    script = """
        const steps = [], counters = [], count = () => counters.push(parseInt(text("#counter")));
        const colours = new Set(all(".node rect").map((rect) => getComputedStyle(rect).fill)).size;
        for (press("#first"); text("#counter").split(" / ").reduce((a, b) => a !== b); ) {
          press("#next");
          steps.push([text("#incumbent"), all("#pool li").length, visible(".node.queued").length,
                      visible(".node").length, all(".current")[0].classList[1]]);
        }
        press("#back"); count(); key("Home"); count(); key("ArrowRight"); count();
        press("#play"); await wait(2000); key(" "); count(); await wait(5000); count();
        all("#speed")[0].value = "30"; press("#play"); await wait(30000); count();
        const before = visible(".node")[0].getBoundingClientRect().width;
        press("#zoom-in");
        const zoom = visible(".node")[0].getBoundingClientRect().width / before;
        const notice = visible("#notice").length;
        return {steps, counters, colours, zoom, notice, play: text("#play")};
    """
    seen = browse(probed(bb.draw_tree(Knapsack(5), selection="best"), script).html)
    events = list(bb.steps(Knapsack(5), selection="best"))
    newest = itertools.accumulate((event.id for event in events), max)
    assert seen["steps"] == [
        [str(event.incumbent), event.pool_size, event.pool_size, nodes, event.reason or event.kind]
        for event, nodes in zip(events, newest, strict=True)
    ]
    assert seen["counters"] == [len(events) - 1, 0, 1, 4, 4, len(events)]
    assert seen["colours"] == 4
    assert seen["zoom"] == pytest.approx(1.5, rel=0.01)
    assert (seen["play"], seen["notice"]) == ("Play", 0)


def test_labels_stay_text_and_a_capped_tree_says_so_in_a_notebook(browse):
    nasty = "</script><!--<script></title><i id=x>&amp; \"'` ${1} {story} {script} \\ \u2028\u00e9"
    picture = bb.draw_tree(Interval(), label=lambda task: nasty, title=nasty, max_nodes=30)
    script = """
        press(".node");
        return [text("#title"), text("#task-label"), all("#x").length, all("script").length,
                visible(".node").length, visible("#notice")[0].textContent];
    """
    notebook = "<body><script>onmessage = (e) => document.body.dataset.seen = e.data</script>"
    title, label, injected, scripts, nodes, notice = browse(
        notebook + probed(picture, script)._repr_html_()
    )
    assert title == label.partition("\n")[0] == nasty
    assert (injected, scripts, nodes) == (0, 3, 30)
    assert "first 30 tasks" in notice


@pytest.mark.filterwarnings("ignore:.*roots.. gave no task")
def test_a_search_without_tasks_still_makes_a_page(browse):
    class Empty(Knapsack):
        def roots(self):
            return []

    script = 'press("#play"); press("#zoom-in"); return text("#caption");'
    assert "no solution" in browse(probed(bb.draw_tree(Empty()), script).html)


class Fan(bb.Problem):
    """Each task has `width` children, down to the depth `depth`."""

    sense = "max"

    def __init__(self, width, depth):
        self.width, self.depth = width, depth

    def roots(self):
        return [()]

    def bound(self, task):
        return 1234.56 - sum(task)

    def branch(self, task):
        return [(*task, i) for i in range(self.width)] if len(task) < self.depth else []

    def candidate(self, task):
        return None


def in_frames(pictures, script):
    """One page that opens each picture at 1400 by 850, and collects what the script returns."""
    collect = """<body><script>const seen = [];
        onmessage = (event) => {
          seen[[...Array(frames.length).keys()].find((i) => frames[i] === event.source)] =
            JSON.parse(event.data);
          document.body.dataset.seen = JSON.stringify(seen);
        }</script>"""
    pages = (html.escape(probed(picture, script).html) for picture in pictures)
    return collect + "".join(f'<iframe width=1400 height=850 srcdoc="{p}"></iframe>' for p in pages)


def test_thirty_tasks_open_with_readable_labels_whatever_the_shape_of_the_tree(browse):
    script = """
        const tall = (element) => element.getBoundingClientRect().height;
        const stage = all("#stage")[0].getBoundingClientRect();
        const boxes = all(".node rect").map((rect) => rect.getBoundingClientRect());
        const meet = (a, b) =>
          a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
        return {
          labelled: all(".node").filter((node) => tall(node.querySelector(".label")) >= 9).length,
          inside: boxes.every((box) => box.right <= stage.right && box.bottom <= stage.bottom),
          overlaps: boxes.filter((a) => boxes.some((b) => a !== b && meet(a, b))).length,
        };
    """
    problems = [Fan(2, 4), Fan(29, 1), Fan(5, 2), Fan(1, 29), Fan(2, 15), Knapsack(9)]
    pictures = [
        bb.draw_tree(problem, label=lambda task: f"a long label for {task}", max_nodes=30)
        for problem in problems
    ]
    expected = {"labelled": 30, "inside": True, "overlaps": 0}
    assert browse(in_frames(pictures, script)) == [expected] * len(pictures)


def test_tasks_have_the_colours_of_the_legend_from_near_and_from_afar(browse):
    script = """
        const fates = ["bound", "overtaken", "infeasible", "branched"];
        const fill = (fate) => getComputedStyle(all(`.node.${fate} rect`)[0]).fill;
        const legend = fates.map(
          (fate) => getComputedStyle(all(`#legend .${fate}`)[0], "::before").backgroundColor);
        const near = fates.map(fill);
        for (let i = 0; i < 6; i++) press("#zoom-out");
        return [legend, near, fates.map(fill), visible(".node text").length];
    """
    picture = bb.draw_tree(Knapsack(7), selection="best")
    legend, near, far, texts = browse(probed(picture, script).html)
    assert legend == near == far
    assert (len(set(legend)), texts) == (4, 0)
