"""A Sphinx extension that adds what the Markdown pages leave out, so that they stay plain.

It writes the reference and a page for each example and C++ header into docs/generated, points links
to those source files at their pages, and makes the sidebar from the links of index.md.
"""

import inspect
import re
from collections import defaultdict
from pathlib import Path
from types import ModuleType
from typing import Any

import sphinverse as sv

DOCS = Path(__file__).resolve().parents[1]
GENERATED = DOCS / "generated"
LANGUAGES = {".py": "python", ".sh": "sh", ".cpp": "cpp", ".hpp": "cpp"}
# The top-level names are grouped by the sub-package that defines them.
TOPICS = {
    "_geometry": "Points and regions",
    "_fields": "Models and observations",
    "_bases": "Bases",
    "_fitting": "Fitting",
    "_io": "Files and grids",
    "_support": "Threads and warnings",
}


def heading(text: str) -> str:
    return f"{text}\n{'=' * len(text)}\n"


def entry(name: str, item: Any, public: list[Any]) -> str:
    if not inspect.isclass(item):
        return f".. autofunction:: {name}\n"
    # Members of a public parent are described there, and those of a private one here.
    parents = [b for b in item.__mro__[1:] if b in public or b.__module__ == "builtins"]
    text = f".. autoclass:: {name}\n   :members:\n"
    text += f"   :inherited-members: {','.join(parent.__name__ for parent in parents)}\n"
    if parents[0] in public:
        text += f"\n   It also has the members of `{parents[0].__name__}`.\n"
    return text


def reference_page(title: str, module: ModuleType, names: list[str], public: list[Any]) -> str:
    names = sorted(names, key=str.lower)
    directive = "currentmodule" if module is sv else "automodule"
    summary = ".. autosummary::\n   :nosignatures:\n\n" + "".join(f"   {name}\n" for name in names)
    entries = [entry(name, getattr(module, name), public) for name in names]
    return "\n".join([heading(title), f".. {directive}:: {module.__name__}\n", summary, *entries])


def reference_pages() -> dict[str, str]:
    topics, packages = defaultdict(list, {topic: [] for topic in TOPICS}), []
    for name in sv.__all__:
        if isinstance(item := getattr(sv, name), ModuleType):
            packages.append(item)
        else:
            topics[item.__module__.split(".")[1]].append(name)
    public = [getattr(module, name) for module in (sv, *packages) for name in module.__all__]
    pages = [(TOPICS[topic], sv, names) for topic, names in topics.items()]
    pages += [(package.__name__, package, package.__all__) for package in packages]
    return {
        f"python/{title.lower().replace(' ', '-')}": reference_page(title, module, names, public)
        for title, module, names in pages
    }


def source_pages() -> dict[str, str]:
    pages, project = {}, DOCS.parent
    folders = {"examples": project / "examples", "cpp": project / "cpp/include/sphinverse"}
    for section, folder in folders.items():
        for path in sorted([*folder.glob("*.*"), *folder.glob("cpp/*.*")]):
            if path.suffix in LANGUAGES:
                pages[f"{section}/{path.name}"] = (
                    f":orphan:\n\n{heading(path.name)}\n"
                    f".. literalinclude:: /../{path.relative_to(project).as_posix()}\n"
                    f"   :language: {LANGUAGES[path.suffix]}\n"
                )
    return pages


def write_pages(app: Any) -> None:
    pages = reference_pages() | source_pages()
    app.generated_pages = [f"generated/{name}" for name in pages]
    texts = {GENERATED / f"{name}.rst": text for name, text in pages.items()}
    for stale in set(GENERATED.rglob("*.rst")) - set(texts):
        stale.unlink()
    for path, text in texts.items():
        if not path.exists() or path.read_text("utf-8") != text:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")


def toctree(names: list[str], *options: str) -> str:
    return "\n".join(["\n```{toctree}", *options, "", *names, "```\n"]) if names else ""


def sidebar(index: str) -> str:
    """A group for each heading of the index, and a last one for the pages that it does not name."""
    rest = sorted(page.stem for page in DOCS.glob("*.md") if page.stem != "index")
    groups = []
    for section in index.split("\n## ")[1:]:
        linked = dict.fromkeys(re.findall(r"\]\(([\w-]+)\.md\)", section))
        names = [name for name in linked if name in rest]
        rest = [name for name in rest if name not in names]
        groups.append(toctree(names, ":hidden:", f":caption: {section.splitlines()[0]}"))
    return "".join(groups) + toctree(rest, ":hidden:", ":caption: More")


def complete_page(app: Any, name: str, source: list[str]) -> None:
    def relink(link: re.Match[str]) -> str:
        page = f"generated/{link[1]}/{link[2]}"
        return f"]({page}.rst)" if page in app.generated_pages else link[0]

    source[0] = re.sub(r"\]\(\.\./(examples|cpp)/(?:\w+/)*([\w.]+)\)", relink, source[0])
    if name == "index":
        source[0] += sidebar(source[0])
    elif name == "reference":
        topics = [page for page in app.generated_pages if page.startswith("generated/python/")]
        source[0] += toctree(topics, ":maxdepth: 1")


def hide_private_signature(
    app: Any, what: str, name: str, item: Any, options: Any, signature: str | None, returns: Any
) -> tuple[str, None] | None:
    """A class that lists no parameters is made by the library, and not by its users."""
    if what == "class" and signature and "Parameters\n" not in (item.__doc__ or ""):
        return "", None
    return None


def escape_formulas(
    app: Any, what: str, name: str, item: Any, options: Any, lines: list[str]
) -> None:
    """In a docstring's prose, |x| is a length and (*shape) a shape; neither is markup."""
    for number, line in enumerate(lines):
        if line.strip() == "Examples":
            break
        if not line.lstrip().startswith((">>>", "...")):
            lines[number] = re.sub(r"(`+[^`]*`+)|(\||(?<=[(, ])\*(?=\w+[.,)]))", escaped, line)


def escaped(match: re.Match[str]) -> str:
    return match[1] or f"\\{match[2]}"


def find_top_level_name(app: Any, env: Any, node: Any, text: Any) -> Any:
    """Let a sub-package's docstrings link to names such as `Points`."""
    if node.get("refdomain") != "py":
        return None
    target = f"sphinverse.{node['reftarget']}"
    python = env.get_domain("py")
    return python.resolve_xref(env, node.get("refdoc"), app.builder, "obj", target, node, text)


def setup(app: Any) -> dict[str, bool]:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-signature", hide_private_signature, priority=400)
    app.connect("autodoc-process-docstring", escape_formulas, priority=400)
    app.connect("missing-reference", find_top_level_name)
    return {"parallel_read_safe": True}
