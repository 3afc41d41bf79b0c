"""Random models, as TOML budgets, against GTC."""

import math

import GTC
import numpy as np
from hypothesis import given, settings, strategies as st
from pytest import approx

import metrokit

NAMES = ["a", "b", "c", "d", "e", "f", "g"]
# Each form is defined for any argument, and is the same text in a budget and, with GTC's functions, in Python.
UNARY = {
    "sin({})": GTC.sin,
    "atan({})": GTC.atan,
    "exp(cos({}))": lambda x: GTC.exp(GTC.cos(x)),
    "sqrt(1 + ({})**2)": lambda x: GTC.sqrt(1 + x**2),
    "log(2 + tanh({}))": lambda x: GTC.log(2 + GTC.tanh(x)),
}
BINARY = {
    "({} + {})": lambda x, y: x + y,
    "({} - 0.7 * {})": lambda x, y: x - 0.7 * y,
    "({} * {})": lambda x, y: x * y,
    "({} / (2 + sin({})))": lambda x, y: x / (2 + GTC.sin(y)),
    "(2 + cos({}))**atan({})": lambda x, y: (2 + GTC.cos(x)) ** GTC.atan(y),
}
trees = st.recursive(
    st.sampled_from(NAMES),
    lambda inner: (
        st.tuples(st.sampled_from(list(UNARY)), inner)
        | st.tuples(st.sampled_from(list(BINARY)), inner, inner)
    ),
    max_leaves=10,
)


def text(tree):
    return tree if isinstance(tree, str) else "(" + tree[0].format(*map(text, tree[1:])) + ")"


def value(tree, inputs):
    return (
        inputs[tree]
        if isinstance(tree, str)
        else (UNARY | BINARY)[tree[0]](*(value(x, inputs) for x in tree[1:]))
    )


@settings(max_examples=150)
@given(trees, trees, st.integers(0, 10**6))
def test_value_u_dof_and_correlation(tmp_path_factory, first, second, seed):
    rng = np.random.default_rng(seed)
    x, u = rng.uniform(0.5, 2, 4).tolist(), rng.uniform(0.001, 0.1, 4).tolist()
    dof, r = rng.integers(2, 30, 2).tolist(), float(rng.uniform(-0.9, 0.9))
    readings = (1 + rng.normal(0, 0.05, (3, 6)) + rng.normal(0, 0.05, 6)).tolist()
    theirs = [GTC.ureal(x[i], u[i], dof[i]) for i in (0, 1)] + [
        GTC.ureal(x[i], u[i], independent=False) for i in (2, 3)
    ]
    GTC.set_correlation(r, theirs[2], theirs[3])
    inputs = dict(zip(NAMES, [*theirs, *GTC.type_a.multi_estimate_real(readings)], strict=True))
    lines = [
        f"inputs.{NAMES[i]} = {{ value = {x[i]}, u = {u[i]}, dof = {dof[i] if i < 2 else 'inf'} }}"
        for i in range(4)
    ]
    lines += [
        f'inputs.{name} = {{ observations = {row}, ensemble = "s" }}'
        for name, row in zip(NAMES[4:], readings, strict=True)
    ]
    lines += [f'correlations = [{{ between = ["c", "d"], r = {r} }}]']
    lines += [f'outputs.y.model = "{text(first)}"', f'outputs.z.model = "{text(second)}"']
    path = tmp_path_factory.getbasetemp() / "random.toml"
    path.write_text("\n".join(lines))
    result = metrokit.evaluate(path)
    y, z = value(first, inputs), value(second, inputs)
    for ours, expected in ((result["y"], y), (result["z"], z)):
        assert (ours.value, ours.u) == approx((expected.x, expected.u), rel=1e-9, abs=0)
        assert ours.dof == approx(expected.df, rel=1e-9) or (math.isinf(ours.dof) and math.isinf(expected.df))
    assert metrokit.correlation(result["y"], result["z"]) == approx(GTC.get_correlation(y, z), abs=1e-9)
