"""Fail if modules of the package import each other in a circle.

Imports inside functions and under TYPE_CHECKING count. Import-linter compares whole sub-packages.
"""

import ast
import sys
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path


def imported(path, package, modules):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                below = f"{source}.{alias.name}"
                yield below if below in modules else source


def import_graph(root):
    # The stubs stand for the compiled core.
    files = {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for pattern in ("*.py", "*.pyi")
        for path in sorted(root.rglob(pattern))
    }
    graph = {}
    for module, path in files.items():
        package = ".".join(path.parent.relative_to(root).parts)
        graph[module] = sorted(set(imported(path, package, files)) & set(files) - {module})
    return graph


if __name__ == "__main__":
    graph = import_graph(Path(__file__).resolve().parents[1] / "python")
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        sys.exit("An import cycle:\n  " + "\n  imports ".join(reversed(error.args[1])))
    print(f"No import cycles among {len(graph)} modules")
