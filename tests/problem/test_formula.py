import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import redesign_opt as ro
from redesign_opt.problem.formula import variables_of

expressions = st.recursive(
    st.sampled_from(["a", "b", "pi", "2", "0.5", "1e-1"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("{} / (1 + abs({}))".format, inner, inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max", "hypot"]), inner, inner)
        | st.builds("-cos({})^2".format, inner)
    ),
    max_leaves=12,
)


@given(expressions)
def test_it_agrees_with_python(text):
    values = np.array([0.3, 1.7, -4.0])
    expected = [eval(text.replace("^", "**"), vars(math) | {"a": a, "b": 2.5}) for a in values]
    assert ro.Formula(text)(a=values, b=2.5) + 0 * values == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 * x^2", 18),
        ("-x^2", -9),
        ("2^-1 * x", 1.5),
        ("1.e1 * x\n + 1", 31),
        ("log(exp(x)) + log10(100)", 5),
        ("max(1, x, 2)", 3),
        (" = ln(exp(x))", 3),
        ("2^3^2", 512),
        ("sin(radians(10 * x))", 0.5),
        ("degrees(atan2(x, 0))", 90),
        ("degrees(arctan2(0, -x))", 180),
        pytest.param("x+" * 2499 + "x", 7500, id="the longest sum"),
        pytest.param("x" + "*x/3" * 500, 3, id="a long product"),
        pytest.param("1+(" * 149 + "x" + ")" * 149, 152, id="the deepest brackets"),
        pytest.param("abs(" * 149 + "x" + ")" * 149, 3, id="the deepest calls"),
        ("yield * lambda / σ", 6),
    ],
)
def test_as_an_engineer_writes_it(text, value):
    assert ro.Formula(text)(**{"x": 3.0, "yield": 4.0, "lambda": 3.0, "σ": 2.0}) == pytest.approx(
        value
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__(os)", "not a function"),
        ("import os", "not arithmetic"),
        ("x.real.imag", "cannot have"),
        ("x[0]", r"has '\['"),
        ("x if x else 1", "not arithmetic"),
        ("x # + 1", "has '#'"),
        ("x // 2", "cannot have"),
        ("1j * x", "cannot have"),
        ("2 x", r"every product with \*"),
        ("0,5 * x", "decimals with a point"),
        ("LOG(x)", "log10 for base 10.*or ln"),
        ("SQRT(x)", "write it as sqrt$"),
        ("ATAN2(x, 1)", "takes x first"),
        ("sind(x)", r"write sin\(radians\(x\)\)$"),
        ("cot(x)", "not a function; a formula has"),
        ("log2(x)", "not a function; a formula has"),
        ("(x + 1)²", r"power with \^"),
        ("atan2(x)", "takes two values"),
        ("==x", "has '='"),
        (["x"] * 100_000, "from 1 to 1,000"),
        ("x+" * 2000 + "x, 1", "cannot have"),
        ("sqrt(x, 2)", "takes one value"),
        ("max(*x, 2)", "cannot have"),
        ("9**9**9", "not a finite number"),
        ("x^9^9^9", "tower"),
        ("1 / 0 + x", "not a finite number"),
        ("9" * 400, "not a finite number"),
        ("(" * 2000 + "x" + ")" * 2000, "nests"),
        ("-" * 4000 + "x", "nests"),
        ("(" * 9000, "the limit is 5,000"),
        ("", "not arithmetic"),
        ([], "list of texts"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_anything_else_is_refused(text, message):
    with pytest.raises(ro.InputError, match=message):
        ro.Formula(text)


@pytest.mark.parametrize("name", ["sin", "cos", "tan", "sinh", "cosh", "tanh"])
def test_each_function_has_its_inverse_in_both_spellings(name):
    value = ro.Formula(f"{name}(x)")(x=0.7)
    assert value == pytest.approx(getattr(math, name)(0.7))
    assert ro.Formula([f"a{name}(y)", f"arc{name}(y)"])(y=value) == pytest.approx([0.7, 0.7])


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("area²", r"power with \^"),
        ("area2", "its variables are area, load"),
        ("aera", "did you mean 'area'"),
        ("PI", "did you mean 'pi'"),
    ],
)
def test_the_hint_for_an_unknown_name_keeps_the_meaning(text, hint):
    with pytest.raises(ro.InputError, match=hint):
        variables_of(ro.Formula(text), ["area", "load"])
