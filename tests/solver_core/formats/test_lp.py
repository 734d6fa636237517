from math import inf

import pytest

from solver_core.errors import ProblemError
from tests.solver_core.formats.reading import bounds, content, read, row_bounds, sample

FIRM = sample("firm.lp")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Maximize", "MAXIMISE"),
        ("Subject To", "s.t."),
        ("Subject To", "SUCH  THAT"),
        ("Subject To", "Subject To:"),
        ("2 a + café <= 7", "a + 1 + café + a =< 6 + 2"),
        ("2 a + café <= 7", "7 >= 2a\n + 1*café"),
        ("2 a + café <= 7", "2 a < 7 - café \\ tons"),
        ("a + b = 4", "- -a \\* two\nlines *\\ + b\n = \n 4"),
        ("1 <= café + d <= 3", "4 >= café + d + 1 >= 2"),
        ("a <= 2.5", "0 <= a <= 25e-1 b <= +INF"),
        ("End", "generals\nsemi-continuous\nsos\nend"),
        ("\n ", "\n"),
        ("\n ", " "),
    ],
)
def test_other_spellings_give_the_same_problem(old, new):
    assert content(read(FIRM.replace(old, new))) == content(read(sample("firm.json")))


def test_names_like_keywords():
    problem = read(
        "min\n st + 2 end\nst\n bounds: end + st >= 1\n bin - x[1,-2] <= 3\nbounds\n end free\n bin <= 4\nend"
    )
    assert (problem.column_names, problem.row_names) == (["st", "end", "bin", "x[1,-2]"], ["bounds", "R2"])
    assert bounds(problem) == [(0, inf), (-inf, inf), (0, 4), (0, inf)]


def test_rows_without_labels_or_columns():
    problem = read("min\nst\n x >= 2\n - x + y <= 3\n e: >= -1\n 0 <= 4\n x - y >= -inf\nend")
    assert row_bounds(problem) == [(2, inf), (-inf, 3), (-1, inf), (-inf, 4), (-inf, inf)]


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("c: x + >= 1", "expected a number or a column"),
        ("c: x y >= 1", "expected \\+, -, <=, >= or =, got 'y'"),
        ("c: x >= 1O", "expected a number on the right, got 'O'"),
        ("c: x >= 1,5", "expected the end of the row"),
        ("c: 2 x\u2212y >= 1", ".* typeset minus"),
        ("c: \u2013x >= 1", ".* typeset minus"),
        ("c: x >= nan", "expected a number"),
        ("c: x >=", "the row has no right side"),
        ("c: 1 <= x >= 0", "the two comparisons"),
        ("c: x >= inf", "no value can meet"),
        ("c: x + [ x ^ 2 ] <= 1", "quadratic"),
        ("c: x * y <= 1", "quadratic"),
        ("c: x = 1 -> y <= 1", "indicator"),
        ("sos s: S1:: x:1", "SOS"),
        ("semi-continuous x", "semi-continuous"),
        ("binary y", ".*relax_integers"),
    ],
)
def test_errors_name_the_line(rest, message):
    with pytest.raises(ProblemError, match="model, line 3: " + message):
        read(f"min x\nst\n{rest}\nend")


def blocks(text):
    return {block.name: block.rows.tolist() for block in read(FIRM, blocks=text).blocks}


def test_block_files():
    assert blocks(sample("firm.dec")) == {"master": [0], "1": [1], "2": [2]}
    text = "nblocks 2 \\ two\nblock 0\nsouth\nBlock\n1\nnorth\nmasterconss\nsteel\nlinkingvars\na"
    assert blocks(text) == {"master": [0], "0": [2], "1": [1]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("NBLOCKS 1\nBLOCK 1\neast", "line 3: the model has no row 'east'"),
        ("BLOCK 1\nnorth\nBLOCK 2\nnorth", "line 4: the row 'north' is in block 1 and in block 2"),
        ("NBLOCKS 1\nBLOCK 2\nnorth", "line 2: there is no block 2"),
        ("NBLOCKS\ntwo", "line 2: expected a whole number"),
        ("north", "line 1: expected NBLOCKS"),
    ],
)
def test_bad_block_files(text, message):
    with pytest.raises(ProblemError, match="blocks, " + message):
        blocks(text)
