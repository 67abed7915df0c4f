"""Plant one error in each kernel function in turn, and report any that no test catches.

Run as `python -m tests.mutants [FILE ...]`. It works on a copy of the checkout. The JIT is off,
since every edit would compile all the kernels again, except where only compiled code is at stake.
"""

import ast
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
SWAPS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Add, ast.Div: ast.Mult}
FIT, VARMA = "tests/estimation/test_fit.py", "tests/models/test_varma.py"
PARTS, SYSTEM = "tests/models/test_components.py", "tests/statespace/test_system.py"
LIKELIHOOD, ARIMA = "tests/kernels/test_likelihood.py", "tests/models/test_arima.py"
ACCURACY, UNITS = "tests/kernels/test_accuracy.py", "tests/kernels/test_parts.py"
# The tests to try for each file, likeliest first; by default those of the ARMA filters.
TESTS = {
    "arma_search bfgs coefficients regression survey": [UNITS, FIT, "tests/test_errors.py"],
    "components_objective differenced_sum": [UNITS, PARTS],
    "doubling partial_correlations score": [VARMA],
    "fixed_point general_filter general_smoother sparse stack": [SYSTEM, UNITS, VARMA],
    "conditioning": [UNITS],
    "arma_smoother": [ARIMA],
}
# The last update of these is to a sum that gets squared, or by a random sign: take their first.
HARMLESS_AT_THE_END = {("general_filter", "_loading"), ("general_filter", "run")}
COMPILED = {"general_precise": [SYSTEM], "double_double": [UNITS], "dual": [UNITS]}


def plant(name, function):
    """Change the function's last update, or else its last arithmetic. Returns the line, or None."""
    nodes = [n for s in function.body for n in ast.walk(s) if type(getattr(n, "op", None)) in SWAPS]
    updates = [node for node in nodes if isinstance(node, ast.AugAssign)]
    if not nodes:
        return None
    pick = min if (name, function.name) in HARMLESS_AT_THE_END else max
    node = pick(updates or nodes, key=lambda n: (n.lineno, -n.col_offset))
    node.op = SWAPS[type(node.op)]()
    return node.lineno


def first_failure(copy, name, function):
    """The first test that fails, or None."""
    listed = (tests for files, tests in TESTS.items() if name in files.split())
    tests = COMPILED.get(name) or next(
        listed, [UNITS, LIKELIHOOD, ARIMA, "tests/test_replications.py"]
    )
    environment = os.environ | {
        "NUMBA_DISABLE_JIT": str(int(name not in COMPILED or function == "tangent")),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    command = [sys.executable, "-m", "pytest", "-xq", *tests]
    done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    return next((x.split()[1] for x in done.stdout.splitlines() if x.startswith("FAILED")), None)


def main(names):
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(
            ROOT, Path(folder, "copy"), ignore=shutil.ignore_patterns(".*", "__pycache__")
        )
        for path in sorted((copy / "kfarma" / "kernels").rglob("*.py")):
            if path.stem in ("jit", "pipeline", "scalar") or path.stem not in (
                names or [path.stem]
            ):
                continue
            source = path.read_text(encoding="utf-8")
            for place in range(len(ast.parse(source).body)):
                function = (tree := ast.parse(source)).body[place]
                if isinstance(function, ast.FunctionDef) and (line := plant(path.stem, function)):
                    path.write_text(ast.unparse(tree), encoding="utf-8")
                    missed += not (test := first_failure(copy, path.stem, function.name))
                    print(f"{path.name}:{line}", function.name, test or "MISSED", flush=True)
            path.write_text(source, encoding="utf-8")
    return int(missed > 0)


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
