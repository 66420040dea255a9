"""The TOML model format."""

import cmath
import codecs
import math
import random
import re
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest

import fastpeec as fp
from fastpeec.io.toml_format import parse_toml
from fastpeec.io.toml_syntax import offset_at, offsets

EXAMPLES = Path(__file__).parents[2] / "examples"
MODEL = """\
units = "mm"
length = 2100
frequencies = [0, 50]

[[conductor]]
name = "go"
shape = "hollow_rectangle"
width = 10
height = 13.5
wall = 2
at = [0, 0]
conductivity = 56e6

[[conductor]]
name = "back"
shape = "polygon"
vertices = [
    [0, 0], [9, 0],  # [a comment] = "with" {everything}
    [9, 9], [0, 9],
]
holes = [[[1, 1], [2, 1], [1, 2]]]
at = [13, 0]
rotation_degrees = -30
material = "copper"
temperature = 70

[circuit.ports]
loop = { series = ["go", "back"], reverse = ["back"] }

[currents]
loop = { rms = 100, phase_degrees = 30 }
"""


def parse(text):
    return parse_toml(text, "model.toml")


def test_a_file_gives_the_model_that_python_would():
    job = parse(MODEL)
    frame = fp.Polygon(
        [(0, 0), (9e-3, 0), (9e-3, 9e-3), (0, 9e-3)],
        holes=[[(1e-3, 1e-3), (2e-3, 1e-3), (1e-3, 2e-3)]],
    )
    copper = fp.conductivity("copper", temperature=70)
    go = fp.Conductor("go", fp.HollowRectangle(10e-3, 13.5e-3, 2e-3), conductivity=56e6)
    back = fp.Conductor("back", frame, at=(13e-3, 0), conductivity=copper, rotation=-math.pi / 6)
    assert job.model == fp.Busduct([go, back], length=2.1)
    assert job.frequencies.tolist() == [0, 50]
    assert job.circuit == fp.Circuit({"loop": fp.Series(["go", "back"], reverse=["back"])})
    assert job.currents == {"loop": pytest.approx(cmath.rect(100, math.pi / 6))}
    assert (job.rtol, job.cell_size, job.voltages) == (None, None, None)


@pytest.mark.parametrize(
    ("keys", "shape"),
    [
        ('shape = "Rectangle", width = 2, height = 1', fp.Rectangle(0.0508, 0.0254)),
        ('shape = "CIRCLE", radius = 1', fp.Circle(0.0254)),
        ('shape = "tube", outer_radius = 2, wall = 1', fp.Tube(0.0508, 0.0254)),
        (
            'shape = "Rounded Bar", width = 2, height = 2, radius = 1',
            fp.RoundedBar(0.0508, 0.0508, 0.0254),
        ),
        ('shape = "channel", width = 10, height = 2, wall = 1', fp.Channel(0.254, 0.0508, 0.0254)),
        ('shape = "angle", width = 10, height = 2, wall = 1', fp.Angle(0.254, 0.0508, 0.0254)),
    ],
)
def test_shapes_units_and_shared_settings(keys, shape):
    job = parse(
        'version = 1\nunits = "Inches"\nmaterial = "ALUMINUM"\ntemperature = 60\ncell_size = 0.1\n'
        "frequencies = { start = 10, stop = 1e4, points = 4 }\n"
        f'conductor = [{{ name = "a", {keys} }}]\nvoltages.a = -2'
    )
    aluminium = fp.conductivity("aluminium", temperature=60)
    assert job.model == fp.Busduct([fp.Conductor("a", shape, conductivity=aluminium)])
    assert (job.cell_size, job.voltages) == (0.00254, {"a": -2})
    np.testing.assert_allclose(job.frequencies, [10, 100, 1000, 10000])


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("width = 10", "widht = 10", 8, "'widht'; did you mean 'width'"),
        ("width = 10", "WIDTH = 10", 8, "did you mean 'width'"),
        ("length =", "lenght =", 2, "did you mean 'length'"),
        ('name = "go"', 'nmae = "go"', 6, "did you mean 'name'"),
        ("rotation_degrees", "rotation", 23, "did you mean 'rotation_degrees'"),
        ("width = 10", "", 5, "'width' is missing"),
        ("width = 10", "radius = 10", 8, "takes width, height, wall"),
        ("width = 10", "width = -10", 8, "positive, but is -10$"),
        ("width = 10", "width = nan", 8, "finite"),
        ("width = 10", "width = true", 8, "a number"),
        ("width = 10", "width = 0x" + "f" * 5000, 8, "finite"),
        ("width = 10", "width = " + "9" * 5000, 8, "too many digits"),
        ("wall = 2", "wall = 5", 10, "'go': wall must be less than half .* but is 5$"),
        ("wall = 2", "wall = 2\nwall = 3", 11, "given twice"),
        ("13.5", "13,5", 9, "decimal comma"),
        ("13.5", '"13,5"', 9, "decimal comma"),
        ("2100", "2,100", 2, "thousands"),
        ("2100", "2 100", 2, "thousands"),
        ("[0, 50]", "[0, 1,000]", 3, "thousands"),
        ("[0, 50]", "[16,7, 50]", 3, "decimal comma"),
        ("at = [0, 0]", "at = [1,5, 0]", 11, "decimal comma"),
        ("[9, 9]", "[9,5, 9,5]", 19, "decimal comma"),
        ("rms = 100", "rms = 100,5", 31, "decimal comma"),
        ("13.5", "13.5mm", 9, "without a unit"),
        ("13.5", "13.5 mm", 9, "without a unit"),
        ("13.5", '"13.5 mm"', 9, "without a unit"),
        ("[0, 50]", "[0, 50 Hz]", 3, "without a unit"),
        ("= 70", "= 70 °C", 25, "without a unit"),
        ("13.5", '"13.5"', 9, "leave out the quotes"),
        ("13.5", ".5", 9, "digit on each side"),
        ("56e6", "56*10^6", 12, "one plain number"),
        ("= -30", "= −30", 23, "minus"),
        ('"mm"', "mm", 1, "in quotes"),
        ('"mm"', "“mm”", 1, "straight quotes"),
        ('"mm"', '"furlong"', 1, "unit of length"),
        ("loop = { rms", "Süd = { rms", 31, "key in quotes"),
        ("hollow_rectangle", "hollow_rectangel", 7, "did you mean 'hollow_rectangle'"),
        ('"copper"', '"coper"', 24, "did you mean 'copper'"),
        ("= 70", "= 343", 25, "°C"),
        ("56e6", '56e6\nmaterial = "copper"', 12, "not both"),
        ("56e6", "56e6\ntemperature = 20", 13, "needs a material"),
        ("56e6", "56e6\nlength = 1", 13, "top of the file"),
        ("conductivity = 56e6", "", 5, "'conductivity' .* or 'material'"),
        ('name = "back"', 'name = "go"', 15, "repeated from line 6"),
        ("[13, 0]", "[3, 0]", 14, "overlap.* line 5"),
        ("[9, 9], [0, 9]", "[0, 9], [9, 9]", 17, "intersect"),
        ("[1, 2]]]", "[1, 20]]]", 21, r"holes\[0\]"),
        ("[0, 50]", "[0, -50]", 3, r"frequencies\[1\] must be between"),
        ("[0, 50]", "[]", 3, "non-empty"),
        ("[0, 50]", "{ start = 0, stop = 1, points = 3 }", 3, "above 0"),
        ("[0, 50]", "{ start = 1, stop = 2, points = 1e9 }", 3, "at most 100,000"),
        ("[0, 50]", "[" * 5000, 3, "nested too deeply"),
        ("length =", "a." * 100_000 + "b =", 2, "too many dots"),
        ("length = 2100", "rtol = 3", 2, "rtol must be between"),
        ("length = 2100", "rtol = 0.1\ncell_size = 1", 3, "not both"),
        ("length = 2100", "version = 2\nnew = 1", 2, "newer"),
        ('["go", "back"]', '["go", "bakc"]', 28, "did you mean 'back'"),
        ('["go", "back"]', '["go", "back", "go"]', 28, "each conductor once"),
        ('["go", "back"]', "[]", 28, "a list of branches"),
        ("[currents]", 'bonded = "go"\n[currents]', 30, r"under \[circuit\]"),
        ("loop = { rms", "go = { rms", 31, "unknown port 'go'"),
        ("[currents]", "[voltages]\nloop = 1\n[currents]", 31, "not both"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_errors_give_file_line_and_cause(old, new, line, cause):
    with pytest.raises(fp.InputError, match=rf"^model\.toml, line {line}: .*{cause}"):
        parse(MODEL.replace(old, new, 1))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("56e6", "56", "56 S/m"), ('units = "mm"', "", "in metres"), ("[0, 50]", "[16,7]", "comma")],
)
def test_likely_slips_are_read_with_a_warning(old, new, cause):
    with pytest.warns(fp.InputWarning, match=cause):
        parse(MODEL.replace(old, new, 1))


@pytest.mark.parametrize("written", ["[0,50,60]", "[ 0 ,50 , 60, ]", "[0,50,\n60]", "[0.0,50, 60]"])
def test_commas_that_can_only_separate(written):
    assert parse(MODEL.replace("[0, 50]", written)).frequencies.tolist() == [0, 50, 60]


def test_oversized_lists_are_refused():
    with pytest.raises(fp.InputError, match="at most 250,000 values"):
        parse(MODEL.replace("[0, 50]", str([1] * 1_000_000)))
    with pytest.raises(fp.InputError, match=r"line 17: .*polygon vertices .* 2,000"):
        parse(MODEL.replace("[9, 9],", "[9, 9]," * 3000))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("cp1252"),
        lambda text: text.replace(" = ", "\t=\u00a0").replace("\n", "  \n\n\t").encode(),
    ],
)
def test_files_as_people_save_them(tmp_path, save):
    text = MODEL.replace("back", "Rückleiter")
    path = tmp_path / "my model.TOML"
    path.write_bytes(save(text))
    assert fp.read(path).model == parse(text).model


def test_every_value_is_located():
    text = (
        '"a.b" . \'c\' = """x = 1\n[[t]] \\""" """"\nd = 1979-05-27 07:32:00 # e = [\n'
        "[[t]]\n[[t.u]]\nv = [[7], { w.x = 8 }, '''\n]''',]\n[[t]]\n[t.y]\n\"\" = 9\n"
        "z = [\n[1] # not a header\n,\n[[2]]\n, {}, [],\n[3]]\n  [4]\n[5.6] # ]\n7 = 1\n"
    )
    found = offsets(text, "model.toml")

    def walk(value, path):
        start = text[offset_at(found, path) :]
        if isinstance(value, int):
            assert start.startswith(str(value))
        elif isinstance(value, str):
            assert start[0] in "'\""
        elif isinstance(value, (dict, list)):
            for key in value if isinstance(value, dict) else range(len(value)):
                walk(value[key], (*path, key))

    walk(tomllib.loads(text), ())
    starts = {("t",): "[[t]]\n[[t.u", ("t", 1): "[[t]]\n[t.y", ("4",): "  [4]", ("5",): "[5.6]"}
    starts |= {("t", 1, "y", "z", k): row for k, row in enumerate(["[1]", "[[2]]", "{}", "[],"])}
    for path, start in starts.items():
        assert offset_at(found, path) == text.index(start)


def test_any_text_gives_a_job_or_an_input_error():
    rng = random.Random(8)
    seeds = [MODEL, (EXAMPLES / "three_phase_busduct.toml").read_text(encoding="utf-8")]
    values = ["0", "-1", "1e308", "1e-320", "inf", "true", '""', '"go"', "[]", "{}", "[[]]", "[{}]"]
    values += ["07:32:00", "{ a = 1 }", "[1, 2]", '["go"]', '"\\n"', "1" + "0" * 400]
    marks = [*"[]{}=,.\"'#\n\\ \0é", '"""', "[[conductor]]", "[circuit]", "[voltages]"]
    jobs = 0
    for _ in range(1500):
        text = rng.choice(seeds)
        for _ in range(rng.choice([1, 1, 2])):
            pattern = rng.choice([r'"\w+"|-?\d[\d.e]*', r"\[[^][]*\]|{.*?}", r".*\n", r"\W"])
            start, end = rng.choice(list(re.finditer(pattern, text))).span()
            text = text[:start] + rng.choice([*values, *values, *marks, *[""] * 8]) + text[end:]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fp.InputWarning)
            try:
                jobs += isinstance(parse(text), fp.Job)
                continue
            except fp.InputError as error:
                message = str(error)
        assert re.fullmatch(r"model\.toml, line \d+: .{10,}", message), text
    assert jobs > 30


def test_the_reference_page_is_true():
    page = (EXAMPLES.parent / "docs" / "toml.md").read_text(encoding="utf-8")
    whole, circuit, sources, harmonics = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    assert len(parse(whole).model.conductors) == 2
    job = parse(whole + circuit + sources + harmonics)
    assert list(job.harmonics) == [50, 250, 350]
    assert job.circuit.bonded == ("screen",)
    assert {*job.currents, *job.voltages} == set(job.circuit.ports)


@pytest.mark.parametrize("odd", ["\u00a0", "\u3000", "\u202f", "\u200b", "\u200f", "\ufeff"])
@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_strings_keep_their_spaces(tmp_path, odd, quote):
    text = MODEL.replace('"go"', f"{quote}a{odd}b{quote}").replace('"back"', '"a b"')
    text = text.replace("loop", f'"l{odd}p"')
    path = tmp_path / "model.toml"
    path.write_text(text.replace(" = ", f"{odd}= ") + f"# it's{odd}\n{odd}", "utf-8")
    job, expected = fp.read(path), tomllib.loads(text)
    assert [c.name for c in job.model.conductors] == [c["name"] for c in expected["conductor"]]
    assert list(job.circuit.ports) == list(job.currents) == list(expected["circuit"]["ports"])


def test_words_and_references_are_read_as_they_look(tmp_path):
    text = MODEL.replace('"back"', '"way\u00a0back"', 1).replace('"back"', '"way back"')
    for word in ("mm", "copper", "polygon"):
        text = text.replace(f'"{word}"', f'"{word}\u200b"')
    text = text.replace("wall", '"wall\u200e"').replace("loop", '"loop\u200b"', 1)
    path = tmp_path / "model.toml"
    path.write_text(text.replace('"go"', '"""g\\\u00a0\no"""', 1), "utf-8")
    assert fp.read(path).model.conductors[0].name == "go"
    path.write_text(text, "utf-8")
    job = fp.read(path)
    assert job.circuit.ports["loop\u200b"] == fp.Series(
        ["go", "way\u00a0back"], reverse="way\u00a0back"
    )
    assert list(job.currents) == ["loop\u200b"]
    assert job.model.conductors[0].shape.wall == 2e-3
