from dataclasses import replace

import pytest

import redesign_opt as ro
from redesign_opt.models.solvers.needed_results import needed_results
from redesign_opt.models.solvers.solver_runner import SolverRunner
from redesign_opt.problem.angles import angle_checks


def tie(define, stress="stress"):
    return ro.Problem(
        define=define,
        model=ro.Formula(stress),
        cost=ro.Formula("width"),
        design={"width": ro.DesignVariable((1, 100))},
        random={"load": ro.normal(mean=600, cv=0.1)},
        fails="above",
        margin="factor",
        design_value=10,
        model_error=ro.uniform(-0.1, 0.1),
        test_error=ro.uniform(-0.02, 0.02),
    )


DEFINE = {"stress": "load / area", "area": ro.Formula("=thickness * width"), "thickness": 3}


def width_of(problem):
    return ro.size_design(problem, 1.5).design["width"]


def test_definitions_use_each_other_in_any_order():
    assert width_of(tie(DEFINE)) == pytest.approx(30)


def test_a_changed_copy_uses_its_own_definitions():
    assert width_of(replace(tie(DEFINE), define=DEFINE | {"thickness": 6})) == pytest.approx(15)


def test_a_definition_is_calculated_once_however_often_it_is_used():
    doubling = {f"x{step + 1}": f"(x{step} + x{step}) / 2" for step in range(200)}
    problem = tie(doubling | {"x0": "load / (3 * width)"}, "x200 + 0 * sin(x200)")
    assert width_of(problem) == pytest.approx(30)
    assert not angle_checks(problem)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"thickness": "stress"}, "circle: stress uses area uses thickness uses stress"),
        ({"spare": "spare + 1"}, "circle: spare uses spare"),
        ({"width": 3}, "define.width: 'width' is a variable of the problem too"),
        ({"area": "thicknes * width"}, "define.area: .*did you mean 'thickness'"),
        ({"area": "2 width"}, "define.area: the formula is not arithmetic"),
        ({"thickness": [1, 2]}, "define.thickness: a definition is one number"),
        ({"thickness": True}, "define.thickness: .* number"),
        ({"two words": 1}, "cannot use this name"),
    ],
)
def test_a_faulty_definition_is_named(change, message):
    with pytest.raises(ro.InputError, match=message):
        tie(DEFINE | change)


def test_a_variable_that_only_an_unused_definition_names_is_unused():
    with pytest.raises(ro.InputError, match="takes 'load'"):
        width_of(tie(DEFINE, "200 / area"))


@pytest.mark.parametrize(
    ("define", "is_flagged"),
    [
        ({"lean": "sin(angle)", "angle": 30}, True),
        ({"lean": "sin(half)", "half": "load / 2"}, True),
        ({"lean": "sin(angle)", "angle": "radians(30)"}, False),
        ({"lean": "sin(angle * degree)", "angle": 30, "degree": "pi / 180"}, False),
    ],
)
def test_the_check_of_angles_sees_through_definitions(define, is_flagged):
    assert bool(angle_checks(tie(DEFINE | define, "stress * lean"))) == is_flagged


def test_a_deck_takes_definitions_and_its_stored_runs_depend_on_them(tmp_path):
    (tmp_path / "deck.inp").write_text("{{area}} {{load}}")
    solver = ro.Solver(["python", "{input}"], runs=20, folder=tmp_path, template="deck.inp")

    def runner(**changes):
        problem = replace(tie(DEFINE | changes), model=solver)
        return SolverRunner(solver, ["width", "load"], needed_results(problem), (), problem.define)

    assert runner().names == ["width", "load"]
    assert runner().identity == runner(spare=1).identity != runner(thickness=4).identity
