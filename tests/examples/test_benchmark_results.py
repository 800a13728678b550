"""The page of results is what the benchmark command writes."""

import runpy

from tests.examples.conftest import EXAMPLES

COMMAND = runpy.run_path(str(EXAMPLES / "benchmarks" / "__main__.py"))


def test_recording_replaces_one_section_and_keeps_the_others(tmp_path):
    page = tmp_path / "results.md"
    for name, tables in ("startup", "| old |"), ("overhead", "| kept |"), ("startup", "| new |"):
        COMMAND["record"](name, tables, page)
    text = page.read_text("utf-8")
    assert "| old |" not in text
    assert text.index("## overhead") < text.index("| kept |") < text.index("## startup")
    assert text.endswith(f"## startup\n\n{COMMAND['method']('startup')}\n\n| new |\n")
    assert text.count(COMMAND["method"]("overhead")) == 1


def test_every_benchmark_is_recorded_under_its_present_method():
    text = COMMAND["RESULTS"].read_text("utf-8")
    for name in COMMAND["BENCHMARKS"]:
        assert f"## {name}\n\n{COMMAND['method'](name)}\n" in text
