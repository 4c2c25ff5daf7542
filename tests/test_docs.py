"""Runs the python and sh blocks of the README and the manual, each page in an empty folder."""

import json
import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```(python|sh)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)")

# One process for a page, so that its Python blocks share their names.
RUNNER = """
import json, subprocess, sys, textwrap
names = {"__name__": "__main__"}
for language, code, page, line in json.loads(sys.argv.pop()):
    code = textwrap.dedent(code)
    if language == "python":
        exec(compile("\\n" * line + code, page, "exec"), names)
    elif subprocess.run(["sh", "-e", "-c", code]).returncode:
        sys.exit(f"The block at {page}:{line} failed.")
"""


def blocks(page):
    text = page.read_text(encoding="utf-8")
    return [
        (match[2], match[3], str(page), text.count("\n", 0, match.start()) + 1)
        for match in BLOCK.finditer(text)
    ]


def run_page(page, folder):
    (folder / "work").mkdir()
    environment = {
        **{name: value for name, value in os.environ.items() if name != "MLFLOW_TRACKING_URI"},
        "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]]),
        "PENCAST_CACHE": str(folder / "cache"),
        "MPLBACKEND": "agg",
    }
    command = [sys.executable, "-c", RUNNER, json.dumps(blocks(page))]
    return subprocess.run(
        command, cwd=folder / "work", env=environment, capture_output=True, text=True, timeout=600
    )


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path):
    if "data=toy" in page.read_text(encoding="utf-8"):
        pytest.importorskip("pencast_example")
    done = run_page(page, tmp_path)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr


@pytest.mark.parametrize("last", ["```python\nassert x == 2\n```", "```sh\nfalse\ntrue\n```"])
def test_a_broken_example_is_caught(tmp_path, last):
    page = tmp_path / "page.md"
    page.write_text(f"```python\nx = 1\n```\n\n{last}\n")
    done = run_page(page, tmp_path)
    assert done.returncode == 1
    assert re.search(r'page\.md(", line 6|:5)', done.stderr)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    assert [link for link in LINK.findall(prose) if not (page.parent / link).exists()] == []


def test_the_plugin_guide_shows_the_example_as_it_is():
    example = (ROOT / "plugins/example/pencast_example.py").read_text(encoding="utf-8")
    guide = (ROOT / "docs/plugins.md").read_text(encoding="utf-8")
    shown = re.findall(r"^```py\n(.*?)^```$", guide, re.MULTILINE | re.DOTALL)
    assert shown and all(part in example for part in shown)
    assert len(example.splitlines()) < 60
