"""Statements at the top of a module that change a constant in a roundabout way must be walked."""

import pytest

from fuzz.judge import judge
from fuzz.programs import Program

# Each makes its expression 5, where it was 1.
CHANGES = [
    ("A=[[1.0]]; B=A*2; B[0][0]=5.0", "A[0][0]"),
    ("A=[[1.0]]; B=A.copy(); B[0][0]=5.0", "A[0][0]"),
    ("A=[[1.0]]; B=[]; B.append(A[0]); B[0][0]=5.0", "A[0][0]"),
    ("A=np.ones(2); np.add(A,4,A)", "A[0]"),
    ("A=np.ones(5); A.cumsum(0,None,A)", "A[4]"),
    ("A=np.ones(2); B=np.array(A,copy=False); B[0]=5", "A[0]"),
    ("A=[1.0]\ndef g(t=A): t[0]=5.0\ng()", "A[0]"),
    ("A=[1.0]; g=lambda t: t.append(5.0); g(A)", "A[-1]"),
    ("A=[1.0]; (lambda: A.append(5.0))()", "A[-1]"),
    ("A=[1.0]; list.append(A,5.0)", "A[-1]"),
    ("A=[1.0]; list(map(A.append,[5.0]))", "A[-1]"),
    ("A=[1.0]\nclass M:\n    def bump(self,t): t[0]=5.0\nm=M(); m.bump(A)", "A[0]"),
    ("A=[1.0]\nclass M:\n    @staticmethod\n    def bump(t): t[0]=5.0\nM.bump(A)", "A[0]"),
    ("class M:\n    v=1.0\n    def get(self): self.v=5.0\nA=M(); A.get()", "A.v"),
    ("class M:\n    v=1.0\n    def __init__(self): type(self).v=5.0\nm=M()", "M.v"),
    ("A=iter([1.0,5.0]); first=list(itertools.islice(A,1)); B=list(A)", "B[0]"),
    ("A=iter([1.0,5.0])\nfor a in A: break\nB=list(A)", "B[0]"),
    ("A=[1.0]\ndef g(t): t[0]=5.0\nimport functools\nfunctools.partial(g,A)()", "A[0]"),
    ("A=[[1.0]]\ndef g(t): t[0]=5.0\nlist(map(g,A))", "A[0][0]"),
    ("A=[1.0]\ndef g(t): t[0]=5.0\nh=g\nh(A)", "A[0]"),
    ("A=[[1.0]]; [r.append(5.0) for r in A]", "A[0][-1]"),
    ("A=[1.0]; (A if True else []).append(5.0)", "A[-1]"),
    ("A=[1.0]\ndef g(t): return t\ng(A)[0]=5.0", "A[0]"),
    ("A=[1.0]\nclass K:\n    t=A\nK.t[0]=5.0", "A[0]"),
]


def result_after(statements, expression):
    return judge(Program(f"{statements}\ndef f(x: Unit):\n    return x * {expression}\n"))


@pytest.mark.parametrize(("statements", "expression"), CHANGES)
def test_the_change_is_seen(statements, expression):
    verdict = result_after(statements, expression)
    assert verdict.failure is None
    assert verdict.result.variables["return"].high == 5


@pytest.mark.parametrize("change", ['globals()["A"] = 5.0', "globals().update(A=5.0)", 'exec("A = 5.0")'])
def test_a_change_by_name_is_refused(change):
    assert result_after(f"A = 1.0\n{change}", "A").status in ("unsupported", "incomplete")


def test_a_function_that_would_change_a_variable_is_listed():
    verdict = result_after("GAIN = 1.0\ndef set_gain(gain):\n    global GAIN\n    GAIN = gain", "GAIN")
    assert verdict.result.assumptions == ("nothing calls `set_gain`, which changes `GAIN`",)
