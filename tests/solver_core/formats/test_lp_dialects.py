"""LP files with the habits of other programs, and of algebra on paper: each is read as meant, refused, or warned of."""

import csv
import random
import re

import pytest

from solver_core.errors import ProblemError
from solver_core.formats import read_path, warm_up
from solver_core.formats.lp import plain
from tests.public import LP, needs_shared
from tests.solver_core.formats.reading import bounds, content, read
from tests.solver_core.formats.reference import answer

SHOP = "Maximize\n gain: 5 x + 4 y\nSubject To\n wood: 2 x + y <= 14\n shelf: 0.5 x + y <= 8\nBounds\n x >= -4\nEnd\n"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((" shelf", f"{heading}\n shelf") for heading in ("Lazy Constraints 3", "LAZY CONSTRAINTS -1", "User Cuts")),
        *(
            (" shelf", f"{heading}\n shelf")
            for heading in ("Delayed Rows", "model cuts:", "Lazy Constraints: 2", "st:")
        ),
        *((" shelf", f"{remark}\n shelf") for remark in ("/* a: b\n c */", "// x + y", "# z: x <= 1", "\\* a *\\ ##")),
        ("Subject To", "s.t.:"),
        ("Subject To\n", "ST: "),
        ("Bounds", "Bounds:"),
        ("Bounds\n x >= -4", "bounds :\n -4 <= x"),
        ("End", "Generals:\nEnd:"),
        ("0.5 x", "1/2 x"),
        ("0.5 x + y", "x * 0.5 - y*-1"),
        ("<= 14", "<= 28/2 # tons"),
        ("y <= 8", "y/* shelves */<= 8"),
    ],
)
def test_read_as_meant(old, new):
    problem = read(SHOP.replace(old, new))
    assert (content(problem), problem.warnings) == (content(read(SHOP)), ())


@pytest.mark.parametrize("name", ["q(0,a)", "km/h", "y(-1)", "y(t+1,a->b)", "y[1,-2]", "a;b", "#1", "(y)", "/a", "max"])
def test_names_of_columns(name):
    problem = read(SHOP.replace(" y", f" {name}"))
    assert (problem.column_names, problem.warnings) == (["x", name], ())
    assert problem.matrix.toarray().tolist() == [[2, 1], [0.5, 1]]


@pytest.mark.parametrize("name", ["wood-stock", "a_==_14", "a_<=_b", "2020-01", "t_12:00", "c[a:b]", "bounds", "end"])
@pytest.mark.parametrize("colon", [": ", " : ", ":\n"])
def test_names_of_rows(name, colon):
    assert read(SHOP.replace("wood: ", name + colon)).row_names == [name, "shelf"]


@pytest.mark.parametrize("start", ["min\nmax - x", "min cost:\nmax\n- x", "min\n1\n * max - 0 x - 1\n* x"])
def test_a_column_named_max_is_no_second_objective(start):
    problem = read(f"{start}\nst\nmin\n + x >= 1\nbounds\nmaximum free\nend")
    assert (problem.column_names, problem.costs.tolist()) == (["max", "x", "min", "maximum"], [1, -1, 0, 0])


def test_a_level_is_alone_with_its_heading():
    for heading, coefficient in (("Lazy Constraints 2\n", 1), ("Lazy Constraints 2", 2), ("Subject To 2\n", 2)):
        assert read(SHOP.replace("shelf: 0.5", heading)).matrix[1, 0] == coefficient


def test_a_row_named_bounds_stays_a_row():
    for rest in ("c: y <= 1", "Bounds\n y <= 1"):
        problem = read(f"min x + y\nst\nbounds:\n x >= -4\n{rest}\nend")
        assert (problem.row_names[0], problem.lower[0]) == ("bounds", 0)
    assert bounds(read("min x\nst\nbounds:\n x free\nend")) == bounds(read("min x\nst\nbounds\n x free\nend"))


@pytest.mark.parametrize("text", ["max 5x+4y st 2x-y<=3 \n y-s=2 end", "max 5 x + 4 y st x-y <= 3 \n y-s-1 >= 0 end"])
def test_a_subtraction_without_spaces_gets_no_warning(text):
    assert not read(text).warnings


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5 x + y", "2 (x + y)", "line 5: '(x + y)' has brackets"),
        ("0.5 x + y", "2(x+y)", "line 5: '2(x+y)' has brackets"),
        ("0.5 x + y", "2 * (3 x - y)", "line 5: '(3 x - y)' has brackets"),
        ("0.5 x + y", "(x + y)/2", "has brackets"),
        ("0.5 x + y", "2 {x + y}", "has brackets"),
        ("0.5 x + y", "2 [ x + y ]", "'[ x + y ]' has brackets"),
        ("0.5 x + y", "a(x+2y)", "'a(x+2y)' has brackets"),
        ("0.5 x", "2 (x)", "'(x)' has brackets"),
        ("0.5 x", "x(t - 1)", "'x(t - 1)' has a space"),
        ("0.5 x", "x(1, 2)", "'x(1, 2)' has a space"),
        ("0.5 x", "x[New York]", "'x[New York]' has a space"),
        ("0.5 x", "x/2.5", "'x/2.5' has a division"),
        ("0.5 x", "x / 2", "'x / 2' has a division"),
        ("0.5 x", "1 / 2 x", "'1 / 2' has a division"),
        ("0.5 x", "1/x", "'1/x' has a division"),
        ("0.5 x", "1/0 x", "'1/0' has a division"),
        ("0.5 x", "10^3 x", "'10^3' is arithmetic"),
        ("0.5 x", "2\u00d7x", "typeset operator"),
        ("0.5 x", "x\u00b2", "is a power"),
        ("0.5 x", "|x|", "absolute value"),
        ("4 y", "4 y;", "line 2: 'y;' has a semicolon"),
        ("<= 14", "<= 14;", "line 4: '14;' has a semicolon"),
        ("Maximize\n gain: 5 x + 4 y", "// shop\nmax: 5 x + 4 y;", "line 2: this looks like lp_solve"),
        ("Maximize\n gain: 5 x + 4 y", "5 x + 4 y;\nx <= 3;", "lp_solve"),
        *((" shelf", f"{mark} the shelf\n shelf", f"line 5: '{mark}' opens no comment") for mark in "*%!"),
        (" shelf", "/* open\n shelf", "line 5: '/*' opens a comment that is never closed"),
        ("x >= -4", "oak-desk >= -4", "line 7: 'oak-desk' is read as a subtraction"),
        ("x >= -4", "0 <= make-1 <= 4", "line 7: 'make-1' is read as a subtraction"),
        ("End", "General\n oak-desk\nEnd", "line 9: 'oak-desk' is read as a subtraction"),
        ("End", "General\n x, y\nEnd", "line 9: 'x,' ends in a comma"),
        ("\nSubject", "\n waste: x + y\nSubject", "line 3: the file has several objectives"),
        ("\nSubject", " + 3\nmin\n x\nSubject", "line 3: the file has several objectives"),
        ("Bounds", "Minimize\n - x\nBounds", "line 6: the file has several objectives"),
        ("Maximize", "Maximize multi-objectives", "line 1: the file has several objectives"),
    ],
)
def test_refused_with_the_cause(old, new, message):
    with pytest.raises(ProblemError, match=re.escape(message)):
        read(SHOP.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" y", " oak-desk", "line 2: 'oak-desk' is read as a subtraction"),
        (" y", " y-1", "line 2: 'y-1' is read as a subtraction"),
        (" y", " x-ray", "line 2: 'x-ray' is read as a subtraction"),
        ("x >= -4", "xx >= -4\n yy free\n xx <= 1", "line 7: the column 'xx' is in no row .* 1 more"),
        ("0.5 x", "abs(x)", r"line 5: 'abs\(x\)' is read as the name"),
        ("0.5 x", "x/y", "line 5: 'x/y' is read as the name"),
        ("0.5 x", "z/2", "line 5: 'z/2' is read as the name"),
        (" shelf", "#shelf", "line 5: '#shelf:' is read as a name"),
        (" shelf: 0.5", "Cuts\n -", "line 5: 'Cuts' is no known heading"),
        ("Bounds\n", "Bounds:", "line 6: 'Bounds' is read as the name of a row"),
    ],
)
def test_read_with_a_warning(old, new, message):
    (warning,) = read(SHOP.replace(old, new)).warnings
    assert re.search(message, warning)


def reports():
    if not LP.is_dir():
        return []
    with open(LP / "reports" / "expected.csv", newline="") as file:
        return list(csv.DictReader(file))


@needs_shared
@pytest.mark.parametrize("line", reports(), ids=lambda line: line["file"])
def test_reported_files(line):
    try:
        problem = read_path(LP / "reports" / line["file"])
    except ProblemError as error:
        assert line["expected"].endswith("refused")
        assert line["must_mention"] in str(error).removeprefix(line["file"])
        return
    assert answer(problem) == ("optimal", pytest.approx(float(line["objective"])))
    assert [line["must_mention"] in warning for warning in problem.warnings] == [True] * (line["expected"] == "warned")


def random_file(generator):
    """Sound statements of every form, with a few tokens changed."""
    pick = generator.choice

    def number():
        return pick(["", "", "-", "+ ", "- -"]) + pick(["0", "1", "2.5", "3e1", "1/4", "7", "7", "inf", "1e30"])

    def terms():
        parts = [pick(["", "", "2", ".5 ", "3 * ", "0 "]) + pick("xyzw") for _ in range(generator.randint(1, 3))]
        return pick(["", "- "]) + pick([" + ", " - ", "\n+ ", "+"]).join(parts)

    def statement(label, body):
        comparison = pick(["<=", "<=", ">=", ">", "="])
        left, right = f"{number()} {comparison} ", f" {comparison} {number()}"
        return label + pick([body + right] * 4 + [left + body, left + body + right])

    rows = [statement(pick(["", f"c{row}: ", f"{row}:\n"]), terms()) for row in range(3)]
    limits = [pick([statement("", pick("xyv")), "z free"]) for _ in range(2)]
    text = "\n".join(["min", terms(), "st", *rows, "bounds", *limits, pick(["", "bin\nx w", "gen y"]), "end"])
    pieces = re.findall(r"\s+|[\w.]+|\S", text)
    odd = [*"\n\n\n  +-*:<=/()[]^;#\\x3", "free", "st", "bounds", "max", "/*", "*/", "\\*", "*\\", "é", "inf", ""]
    for _ in range(generator.randint(0, 2)):
        place = generator.randrange(len(pieces))
        pieces[place : place + generator.randint(0, 1)] = [pick(odd)]
    return "".join(pieces)


def outcome(text):
    try:
        problem = read(text, options={"relax_integers": True})
    except ProblemError as error:
        assert re.match(r"model, line \d+: ", str(error))
        return str(error)
    return content(problem), problem.warnings


@pytest.mark.filterwarnings("error")
def test_the_kernels_read_what_the_grammar_would(monkeypatch):
    warm_up()
    generator = random.Random(1)
    texts = [random_file(generator) for _ in range(1000)]
    fast = [outcome(text) for text in texts]
    for name in ("read_terms", "read_rows", "read_bounds", "read_names"):
        monkeypatch.setattr(plain, name, lambda content, at: at)
    for text, found in zip(texts, fast, strict=True):
        assert outcome(text) == found, text
    assert 100 < sum(isinstance(found, str) for found in fast) < 900


@pytest.mark.parametrize("piece", ["\\* ", "/* ", "a[", "a(", "a-", "\nmax", "+ st ", "(a + ", "1/", "a/", ":"])
def test_long_runs_of_one_mistake_end(piece):
    """Each would take hours if any step took time in the square of the length."""
    with pytest.raises(ProblemError, match=r"line \d+"):
        read("min x\nst\n" + piece * 100_000)
