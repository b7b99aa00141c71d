import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import redesign_opt as ro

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
        ("x.real", "cannot have"),
        ("x[0]", r"has '\['"),
        ("x if x else 1", "not arithmetic"),
        ("x # + 1", "has '#'"),
        ("x // 2", "cannot have"),
        ("1j * x", "cannot have"),
        ("2 x", r"every product with \*"),
        ("0,5 * x", "decimals with a point"),
        ("ln(x)", "logarithm is log"),
        ("sqrt(x, 2)", "takes one value"),
        ("max(*x, 2)", "cannot have"),
        ("9**9**9", "not a finite number"),
        ("x^9^9^9", "tower"),
        ("1 / 0 + x", "not a finite number"),
        ("9" * 400, "not a finite number"),
        ("(" * 2000 + "x" + ")" * 2000, "nests"),
        ("-" * 4000 + "x", "nests"),
        ("x+" * 2000 + "x", "nests"),
        ("(" * 9000, "the limit is 5,000"),
        ("", "not arithmetic"),
        ([], "list of texts"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_anything_else_is_refused(text, message):
    with pytest.raises(ro.InputError, match=message):
        ro.Formula(text)
