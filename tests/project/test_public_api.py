"""The public names and signatures are promises.

Run this file as a script to print the current listing.
"""

import dataclasses
import inspect
import re
from pathlib import Path

from networks import ring, track
from sections import TWIN

import fastpeec as fp

ROOT = Path(__file__).parents[2]
MADE_BY_THE_LIBRARY = (fp.Solution, fp.Excitation, fp.System)


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(plain))


def members(name, cls):
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    bases = cls.__bases__ if cls is fp.Network else ()
    for member in sorted({*fields, *vars(cls), *(key for base in bases for key in vars(base))}):
        value = getattr(cls, member, None)
        if not member.startswith("_"):
            yield f"{name}.{member}{signature(value) if inspect.isfunction(value) else ''}"


def listing(module=fp, prefix=""):
    for name in sorted(module.__all__):
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from listing(value, f"{name}.")
        elif inspect.isclass(value):
            bare = issubclass(value, Exception) or value in MADE_BY_THE_LIBRARY
            yield prefix + name + ("" if bare else signature(value))
            yield from members(prefix + name, value)
        else:
            yield prefix + name + (signature(value) if inspect.isfunction(value) else "")
    if module is fp:
        for model in (TWIN, track(ring(1, 3))):
            subbars = type(fp.assemble(model).subbars)
            yield from members(f"subbars of a {type(model).__name__}: ", subbars)


def test_names_and_signatures_are_as_promised():
    assert list(listing()) == (ROOT / "tests" / "data" / "public_api.txt").read_text().splitlines()


def test_every_public_name_is_in_the_reference():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text("utf-8")))
    names = {line.partition("(")[0].rpartition(".")[2] for line in listing()}
    assert names - words == set()


if __name__ == "__main__":
    print(*listing(), sep="\n")
