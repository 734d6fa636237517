"""Files that other programs wrote."""

import pytest

from solver_core.errors import ProblemError, TooLargeError
from solver_core.formats import read_path
from tests.public import LP, expected, needs_shared
from tests.solver_core.formats.reading import read, sample
from tests.solver_core.formats.reference import answer, loaded

FIRM_ANSWER = ("optimal", pytest.approx(19.5))
MOST_ROWS_SOLVED = 2000
# The table has HiGHS's count, which stops at the column named OBJSENSE. The file lists five columns.
TRUE_COLUMNS = {"formats/highs/silly-names.mps.gz": 5}


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_highs(tmp_path, ending):
    highs = loaded(read(sample("firm.json")))
    highs.writeModel(str(tmp_path / f"firm.{ending}"))
    assert answer(read_path(tmp_path / f"firm.{ending}")) == FIRM_ANSWER


@pytest.mark.parametrize("writer", ["writeMPS", "writeLP"])
def test_pulp(tmp_path, writer):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("firm", pulp.LpMaximize)
    variable = getattr(model, "add_variable", pulp.LpVariable)
    a, b, c, d = variable("a", 0, 2.5), variable("b" * 30, 0), variable("c", 0), variable("d", -1)
    model += 3 * a + b + 2 * c + 1.5 * d + 5 * variable("one", 1, 1)
    for row in (2 * a + c <= 7, a + b == 4, c + d >= 1, c + d <= 3, variable("free") <= -2):
        model += row
    getattr(model, writer)(str(tmp_path / "firm"))
    assert answer(read_path(tmp_path / "firm")) == FIRM_ANSWER


@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_pyomo(tmp_path, ending, labels):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    limits = [(0, 2.5), (0, None), (0, None), (-1, None), (None, None)]
    model.x = pyomo.Var(range(5), bounds=lambda _, index: limits[index])
    a, b, c, d, free = model.x.values()
    model.profit = pyomo.Objective(expr=3 * a + b + 2 * c + 1.5 * d + 5, sense=pyomo.maximize)
    model.rows = pyomo.ConstraintList()
    for row in (2 * a + c <= 7, a + b == 4, (1, c + d, 3), free <= -2):
        model.rows.add(row)
    model.write(str(tmp_path / f"firm.{ending}"), io_options={"symbolic_solver_labels": labels})
    assert answer(read_path(tmp_path / f"firm.{ending}")) == FIRM_ANSWER


@needs_shared
@pytest.mark.parametrize(
    "line",
    expected("formats", "dec", "smps", "netlib", "infeasible", "structured"),
    ids=lambda line: line["stoch"] or line["model"],
)
def test_public_files(line):
    others = {part: LP / line[part] for part in ("time", "stoch", "blocks") if line[part]}
    options = {"relax_integers": line["integers"] == "yes" or line["expected"] == "refused"}
    if line["expected"] == "refused":
        with pytest.raises(TooLargeError if others else ProblemError, match=r"e\+70 scenarios|linear programs only"):
            read_path(LP / line["model"], **others, options=options)
        return
    problem = read_path(LP / line["model"], **others, options=options)
    assert problem.matrix.shape == (int(line["rows"]), TRUE_COLUMNS.get(line["model"], int(line["columns"])))
    if line["set"] in ("formats", "dec", "smps") and int(line["rows"]) <= MOST_ROWS_SOLVED:
        ending, objective = answer(problem)
        assert ending == line["expected"]
        assert ending != "optimal" or objective == pytest.approx(float(line["objective"]), rel=1e-8, abs=1e-8)
