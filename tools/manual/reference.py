"""MkDocs hook: the reference pages, which list each `__all__` for mkdocstrings."""

import inspect

import numpy as np
from mkdocs.structure.files import File

import fastpeec as fp

# The page of a name at the top of the package, by the folder that defines it. Others are "solving".
TOP_PAGES = {"geometry": "models", "results": "results", "_base": "errors", "kernels": None}
# Their constructors are private.
MADE_BY_THE_LIBRARY = (fp.Solution, fp.Excitation, fp.System)


def _entry(path, value):
    if isinstance(value, np.ufunc):
        # mkdocstrings reads source, and a ufunc's docstring is only in the compiled module.
        text = inspect.cleandoc(value.__doc__.partition("\n\n")[2]).replace("::\n\n", "")
        return f"## {value.__name__} {{ #{path} }}\n\n~~~text\n{text}\n~~~"
    if value in MADE_BY_THE_LIBRARY:
        return f"::: {path}\n    options:\n      merge_init_into_class: false"
    if value is fp.Network:
        # Its methods come from several files, so the order of the source says nothing.
        classes = (value, *value.__bases__)
        members = [name for each in classes for name in vars(each) if not name.startswith("_")]
        members.sort(key=lambda name: (name != "add_node", name in vars(value)))
        return f"::: {path}\n    options:\n      inherited_members: true\n      members: {members}"
    return f"::: {path}"


def _pages():
    pages = {name: [f"# {name.title()}"] for name in ("models", "solving", "results", "errors")}
    for name in sorted(fp.__all__, key=lambda name: (name != "solve", name[0].isupper(), name)):
        value = getattr(fp, name)
        if inspect.ismodule(value):
            entries = [_entry(f"{value.__name__}.{n}", getattr(value, n)) for n in value.__all__]
            pages[name] = [f"# {value.__name__}", inspect.getdoc(value), *entries]
        elif page := TOP_PAGES.get(value.__module__.split(".")[1], "solving"):
            pages[page].append(_entry(f"fastpeec.{name}", value))
    both = ", ".join(f"`{name}`" for name in fp.kernels.__all__ if name in fp.__all__)
    pages["kernels"].insert(2, f"These are also at the top of the package: {both}.")
    pages["commands"] = ["# Commands"] + [
        f"::: fastpeec.{module}.main\n    options:\n      show_root_full_path: true"
        for module in ("cli", "henry")
    ]
    return pages


def on_files(files, config):
    for name, parts in _pages().items():
        files.append(File.generated(config, f"reference/{name}.md", content="\n\n".join(parts)))
    return files
