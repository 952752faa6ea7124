"""A Sphinx extension for what a site needs and a repository host does not.

It adds the contents, a page for each public name, and a page for each folder and source file that
is linked to. If the text of a link to a source file is a public name of that file, the link leads
to the name's page. Otherwise it leads to the source, at the definition that its text names.
"""

import inspect
import os
import re
import shutil
from pathlib import Path

from names import groups, public
from sources import PACKAGE, ROOT, anchor, definitions, source_page, stem

GENERATED = ROOT / "docs" / "generated"
CONTENTS = {
    "Learn": ["notebooks/*", "docs/method"],
    "How to": ["docs/files", "docs/adapters", "docs/experiments", "docs/extending", "CONTRIBUTING"],
    "Explanations": [
        "docs/preparation",
        "docs/subroutines",
        "docs/paper",
        "docs/resources",
        "docs/benchmarks",
        "docs/architecture",
    ],
    "Reference": ["docs/glossary", "docs/reference", "docs/generated/index", "CHANGELOG"],
}
_LINK = re.compile(r"\[([^][]*)\]\((?!\w+:)([^()#\s]+)\)")
_LANGUAGES = {".py": "python"}


def toctree(entries, *options):
    return "\n".join(["", "```{toctree}", ":hidden:", *options, "", *entries, "```", ""])


def short(name):
    return name.rpartition(".")[2]


def name_page(name):
    module, value = name.rpartition(".")[0], public()[name]
    directive = "autofunction" if not inspect.isclass(value) else "autoclass"
    members = "   :members:\n" * inspect.isclass(value)
    title = f"``{short(name)}``"
    origin = f"In ``{module}``.\n\n" * (name not in groups()["Returned objects"])
    return (
        f"{title}\n{'=' * len(title)}\n\n{origin}.. currentmodule:: {module}\n\n"
        f".. {directive}:: {short(name)}\n{members}"
    )


def group_stem(title):
    return "group-" + title.lower().replace(" ", "-")


def group_page(title, names):
    def row(name):
        summary = " ".join(inspect.getdoc(public()[name]).split("\n\n")[0].split())
        return f"| [`{short(name)}`]({name}.rst) | {re.sub(r'[|]', '&#124;', summary)} |\n"

    return f"# {title}\n\n| Name | Purpose |\n|---|---|\n{''.join(map(row, names))}{toctree(names)}"


def folder_page(folder):
    """Link to a folder's pages, and show its other text files."""
    text = f"---\norphan: true\n---\n# {folder.relative_to(ROOT).as_posix()}/\n\n"
    for file in sorted(folder.glob("[!._]*.*")):
        path = "/" + file.relative_to(ROOT).as_posix()
        if file.suffix in (".ipynb", ".md"):
            text += f"- {{doc}}`{path.removesuffix(file.suffix)}`\n"
        elif b"\0" not in file.read_bytes():
            language = _LANGUAGES.get(file.suffix, "text")
            text += (
                f"\n## {file.name}\n\n```{{literalinclude}} {path}\n:language: {language}\n```\n"
            )
    return text


def folder_file(folder):
    return "-".join(["folder", *folder.relative_to(ROOT).parts]) + ".md"


def linked_paths():
    for pattern in ("*.md", "docs/*.md", "notebooks/*.ipynb"):
        for page in ROOT.glob(pattern):
            links = _LINK.findall(page.read_text("utf-8"))
            yield from ((page.parent / path).resolve() for _, path in links)


def shown_sources():
    """Return the package's files that are linked to, or that define a public name or its bases."""
    files = {path for path in linked_paths() if path.suffix == ".py"}
    for value in public().values():
        for part in getattr(value, "__mro__", [inspect.unwrap(value)]):
            if part.__module__.startswith("qifqipm"):
                files.add(Path(inspect.getfile(part)).resolve())
    return [file for file in files if file.is_relative_to(PACKAGE)]


def generate(app):
    files = {f"{name}.rst": name_page(name) for name in public()}
    files |= {folder_file(path): folder_page(path) for path in linked_paths() if path.is_dir()}
    files |= {f"{stem(file)}.md": source_page(file) for file in shown_sources()}
    index, stems = "# Functions and classes\n", []
    for title, names in groups().items():
        stems.append(group_stem(title))
        files[f"{stems[-1]}.md"] = group_page(title, names)
        links = ", ".join(f"[`{short(name)}`]({name}.rst)" for name in names)
        index += f"\n## [{title}]({stems[-1]}.md)\n\n{links}\n"
    files["index.md"] = index + toctree(stems)

    GENERATED.mkdir(exist_ok=True)
    for old in GENERATED.iterdir():
        if files.get(old.name) == old.read_text("utf-8"):
            del files[old.name]  # its date stays, so Sphinx need not read it again
        else:
            old.unlink()
    for name, text in files.items():
        (GENERATED / name).write_text(text, "utf-8")


def page_for(label, target):
    """Return the generated page that stands for a link's target, if one does."""
    if target.is_dir():
        return folder_file(target)
    if target.suffix == ".py" and target.is_relative_to(PACKAGE):
        if label.strip("`") in groups():
            return group_stem(label.strip("`")) + ".md"
        for name, value in public().items():
            named = f".{name}".endswith("." + label.strip("`"))
            if named and target.samefile(inspect.getfile(value)):
                return f"{name}.rst"
        return f"{stem(target)}.md"
    return None


def adapt(app, docname, source):
    folder = (ROOT / docname).parent

    def relinked(link):
        name, target = link[1].strip("`"), (folder / link[2]).resolve()
        page = page_for(link[1], target)
        if page and page.startswith("source-") and name in definitions(target):
            return f"[{link[1]}](#{anchor(target, name)})"
        path = Path(os.path.relpath(GENERATED / page, folder)).as_posix() if page else link[2]
        return f"[{link[1]}]({path})"

    if folder != GENERATED:
        source[0] = _LINK.sub(relinked, source[0])
    if docname == app.config.root_doc:
        for caption, entries in CONTENTS.items():
            source[0] += toctree(entries, ":glob:", f":caption: {caption}")


def add_index(app, error):
    if not error:
        shutil.copy(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("builder-inited", generate)
    app.connect("source-read", adapt)
    app.connect("build-finished", add_index)
    return {"parallel_read_safe": True}
