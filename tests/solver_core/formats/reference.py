"""HiGHS as the judge of what a reader made of a file."""

import highspy


def quiet_highs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def loaded(problem):
    lp, matrix = highspy.HighsLp(), problem.matrix
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = problem.costs, problem.lower, problem.upper
    lp.row_lower_, lp.row_upper_, lp.offset_ = problem.row_lower, problem.row_upper, problem.offset
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    lp.sense_ = highspy.ObjSense.kMaximize if problem.sense == "maximize" else highspy.ObjSense.kMinimize
    highs = quiet_highs()
    highs.passModel(lp)
    return highs


def answer(problem):
    """How the problem ends, and its objective."""
    highs = loaded(problem)
    highs.run()
    return highs.modelStatusToString(highs.getModelStatus()).lower(), highs.getInfo().objective_function_value
