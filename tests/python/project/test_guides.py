import re
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from sphinverse._cli import main

PROJECT = Path(__file__).resolve().parents[3]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def blocks_of(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    subprocess.run([sys.executable, PROJECT / "examples" / "samples.py", folder], check=True)
    return folder


@pytest.fixture
def clone(tmp_path, monkeypatch, samples):
    """A reader's working folder, after `python examples/samples.py`."""
    (tmp_path / "examples").symlink_to(PROJECT / "examples")
    (tmp_path / "samples").symlink_to(samples)
    monkeypatch.chdir(tmp_path)


def run(page):
    names = {}
    for block in blocks_of(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    plt.close("all")
    return names


@pytest.mark.parametrize("page", [p for p in PAGES if blocks_of(p, "python")], ids=lambda p: p.name)
def test_the_code_of_a_guide_raises_no_error_or_warning(page, clone):
    names = run(page)
    if page.name == "survey.md":
        # The figures that the page gives; running its code prints them.
        assert names["misses"].std() == pytest.approx(8.7, rel=0.05)
        assert names["error"].std() == pytest.approx(4.0, rel=0.05)
        assert names["covered"] == pytest.approx(0.97, abs=0.02)
        assert all(check.passed for check in names["fit"].checks)


def test_the_shell_code_for_the_samples_succeeds(clone):
    commands = blocks_of(PROJECT / "docs" / "command-line.md", "sh")[0].splitlines()
    assert [main(shlex.split(command)[1:]) for command in commands] == [0] * 4


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text("utf-8")):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def test_the_readme_lists_every_page_and_the_reference_every_header():
    readme, cpp = PAGES[0].read_text("utf-8"), (PROJECT / "docs" / "cpp.md").read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    headers = (PROJECT / "cpp" / "include" / "sphinverse").glob("*.hpp")
    assert [header.name for header in headers if header.name not in cpp] == []


def test_the_gallery_has_every_example():
    gallery = (PROJECT / "docs" / "gallery.md").read_text("utf-8")
    scripts = [p for p in (PROJECT / "examples").rglob("*") if p.suffix in (".py", ".sh", ".cpp")]
    assert scripts
    assert [
        p.name for p in scripts if f"../{p.relative_to(PROJECT).as_posix()}" not in gallery
    ] == []
