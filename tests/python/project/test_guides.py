import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

PROJECT = Path(__file__).resolve().parents[3]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]
READS_A_USERS_FILE = re.compile(r"(\bread_\w+|model_info|load)\(\"(?!examples/)")


def code_of(page):
    """The Python blocks, up to the first that needs a file of the reader's."""
    for block in re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if READS_A_USERS_FILE.search(block):
            return
        yield block


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [p for p in PAGES if any(code_of(p))], ids=lambda p: p.name)
def test_the_code_of_a_guide_raises_no_error_or_warning(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(PROJECT / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in code_of(page):
        exec(compile(block, page.name, "exec"), names)
    plt.close("all")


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
