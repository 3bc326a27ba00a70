"""MkDocs hooks that make a site of pages which are written to be read in the repository."""

import importlib
import inspect
import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
LINK = re.compile(r"(?<=\]\()(?!https?:|#)([^)\s#]+)")
MODULE_HEADING = re.compile(r"^## `([\w.]+)`$", re.M)
HOME = "index.md"
# Users receive these and never make them, so the reference leaves out their constructors.
RECEIVED = {"Batch", "Candidate", "Evaluation", "History", "Result", "RunError", "RunResult"}


def read(path):
    return (ROOT / path).read_text("utf-8")


def modules():
    return MODULE_HEADING.findall(read("docs/api.md"))


def on_config(config):
    """The navigation follows the README's list of pages."""
    listing = read("README.md").partition("\n## Docs\n")[2]
    pages = list(dict.fromkeys(re.findall(r"\]\(docs/([^)#]+\.md)\)", listing)))
    tutorials = [page for page in pages if page.startswith("tutorials/")]
    config.nav = [
        {"Home": HOME},
        {"Tutorials": tutorials},
        {"Guide": [page for page in pages if page not in (*tutorials, "api.md")]},
        {"Reference": ["api.md", *({name: f"reference/{name}.md"} for name in modules())]},
    ]


def on_files(files, config):
    """Adds the README, the reference, and a page for each file outside docs/ that is linked to."""
    sources = ["README.md", *(f"docs/{page.src_uri}" for page in files.documentation_pages())]
    linked = {resolved(link, source) for source in sources for link in LINK.findall(read(source))}
    pages = {HOME: read("README.md")}
    pages |= {f"reference/{name}.md": reference(name) for name in modules()}
    pages |= {
        in_site(path): shown(path)
        for path in linked
        if in_site(path).startswith("files/") and (ROOT / path).exists()
    }
    for uri, content in pages.items():
        files.append(File.generated(config, uri, content=content))


def on_page_markdown(markdown, page, **_):
    uri = page.file.src_uri
    if uri.startswith(("files/", "reference/")):
        return markdown
    source = "README.md" if uri == HOME else f"docs/{uri}"
    folder = posixpath.dirname(uri) or "."
    markdown = LINK.sub(
        lambda m: posixpath.relpath(in_site(resolved(m[0], source)), folder), markdown
    )
    if uri == "api.md":
        markdown = MODULE_HEADING.sub(r"## [`\1`](reference/\1.md)", markdown)
    return markdown


def resolved(link, source):
    return posixpath.normpath(posixpath.join(posixpath.dirname(source), link))


def in_site(path):
    """The page for a path of the repository. MkDocs skips names that begin with a dot."""
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return HOME if path == "README.md" else f"files/{path.lstrip('.')}.md"


def shown(path):
    """A page with the text of a file, or with the names in a folder."""
    target = ROOT / path
    text = "\n".join(sorted(p.name for p in target.iterdir())) if target.is_dir() else read(path)
    return f"# `{path}`\n\n`````{target.suffix[1:] or 'text'}\n{text}\n`````\n"


def reference(name):
    """A module's page: its docstring, then that of each name in its `__all__`."""
    module = importlib.import_module(name)
    parts = [f"# `{name}`", inspect.getdoc(module)]
    for public in module.__all__:
        if getattr(getattr(module, public), "__name__", None) not in modules():
            options = "show_root_heading: true, show_root_full_path: false"
            if public in RECEIVED:
                options += ", merge_init_into_class: false"
            parts.append(f"::: {name}.{public}\n    options: {{{options}}}")
    return "\n\n".join(parts)
