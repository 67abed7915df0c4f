"""Find the arithmetic of a kernel, and change one operation of it in the running process."""

import ast
import importlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

PACKAGE = Path(__file__).parents[2] / "kfarma"
SWAPS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Add, ast.Div: ast.Mult}


class Mutant(NamedTuple):
    module: str  # below kfarma.kernels, or one that begins with "filters."
    function: str
    position: int  # among the function's operations
    line: int
    code: str  # the operation, as it is before the change
    is_update: bool
    whole_line: str

    def __str__(self):
        return f"{self.module}.{self.function}:{self.line}  {self.code}"


def _below_the_package(module):
    return module if module.startswith("filters.") else f"kernels.{module}"


def path_of(module):
    return PACKAGE.joinpath(*_below_the_package(module).split(".")).with_suffix(".py")


def modules():
    paths = [*PACKAGE.glob("kernels/**/[a-z]*.py"), *PACKAGE.glob("filters/[a-z]*.py")]
    names = (".".join(path.relative_to(PACKAGE).with_suffix("").parts) for path in paths)
    return sorted(name.removeprefix("kernels.") for name in names)


def _functions(module):
    tree = ast.parse(path_of(module).read_text(encoding="utf-8"))
    return {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}


def _operations(node):
    """In the order of the source, without the sizes of buffers and the casts `0.0 * x`."""
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("np.empty", "np.zeros"):
        return
    if type(getattr(node, "op", None)) in SWAPS and not ast.unparse(node).startswith("0.0 * "):
        yield node
    for child in ast.iter_child_nodes(node):
        yield from _operations(child)


@cache
def mutants(module):
    """Every operation of each function of a module."""
    lines = path_of(module).read_text(encoding="utf-8").splitlines()

    def mutant(name, position, node):
        is_update, whole_line = isinstance(node, ast.AugAssign), lines[node.lineno - 1].strip()
        return Mutant(module, name, position, node.lineno, ast.unparse(node), is_update, whole_line)

    return {
        name: [mutant(name, i, node) for i, node in enumerate(_operations(function))]
        for name, function in _functions(module).items()
    }


def plant(module, name, position):
    """Swap the function's code. This must come before its first call, which may compile it."""
    function = _functions(module)[name]
    node = list(_operations(function))[position]
    node.op = SWAPS[type(node.op)]()
    function.decorator_list = []
    imported = importlib.import_module(f"kfarma.{_below_the_package(module)}")
    names = dict(vars(imported))
    exec(compile(ast.Module([function], []), str(path_of(module)), "exec"), names)
    original = getattr(imported, name)
    getattr(original, "py_func", original).__code__ = names[name].__code__
