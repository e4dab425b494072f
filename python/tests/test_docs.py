"""The Python code in the manual. The blocks of a page are one program."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if BLOCK.search(page.read_text())]


def run(page, folder):
    shutil.copytree(ROOT / "instances", folder / "instances")
    (folder / "page.py").write_text("\n".join(BLOCK.findall(page.read_text())))
    result = subprocess.run([sys.executable, "page.py"], cwd=folder, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return result


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_on_a_page_runs(page, tmp_path):
    run(page, tmp_path)


def test_the_tutorial_shows_its_own_schedule_and_its_proof_is_accepted(tmp_path):
    page = ROOT / "docs/tutorial.md"
    (schedule,) = re.findall("% schedule: .*", page.read_text())
    assert schedule in run(page, tmp_path).stderr
    if not shutil.which("veripb"):
        pytest.skip("it needs VeriPB")
    assert "s VERIFIED" in subprocess.check_output(["veripb", "day.opb", "day.pbp"], cwd=tmp_path, text=True)
