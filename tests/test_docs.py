"""The `sh` and `python` examples in the docs run, page by page, and every link leads somewhere."""

import re
import shlex
import shutil
import subprocess

import matplotlib.pyplot as plt
import pytest

from tests.conftest import ROOT, run_rfbfn

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run_shell(code, built):
    """The lines that call rfbfn run in this process, and the others in bash."""
    for piece in filter(str.strip, re.split(r"(?m)^(rfbfn .*)$", code)):
        command = piece.removesuffix(" || true")
        if piece == "rfbfn build 4x4 -o feed":
            shutil.copytree(built("4x4"), "feed")
            continue
        if piece.startswith("rfbfn "):
            result = run_rfbfn(*shlex.split(command, comments=True)[1:])
        else:
            result = subprocess.run(["bash", "-ec", piece], capture_output=True, text=True)
        allowed = (0,) if command == piece else (0, 1)
        assert result.returncode in allowed, f"{piece}\n{result.stdout}\n{result.stderr}"


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p)], ids=lambda page: page.stem)
def test_examples_run(page, tmp_path, monkeypatch, built):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    for language, code in examples(page):
        if language == "sh":
            run_shell(code, built)
        else:
            exec(compile(code, page, "exec"), {})
    plt.close("all")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), anchor
