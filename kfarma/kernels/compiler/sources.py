"""Kernels as plain Python, with some of their names replaced, for number types of other kinds."""

import importlib
import types
from collections.abc import Callable
from typing import Any

_KERNELS = "kfarma.kernels", "kfarma.filters"
_NOT_KERNELS = "kfarma.kernels.compiler", "kfarma.kernels.numbers.scalar"


def _holds_kernels(module: str) -> bool:
    return module.startswith(_KERNELS) and not module.startswith(_NOT_KERNELS)


class Sources:
    """Gives a kernel's own source, in which every kernel that it reaches is uncompiled too."""

    def __init__(self, **replacements: Any) -> None:
        self._replacements = replacements
        self._modules: dict[str, types.SimpleNamespace] = {}

    def __call__(self, kernel: Callable[..., object]) -> Callable[..., Any]:
        return getattr(self._module(kernel.__module__), kernel.__name__)

    def _module(self, module: str) -> types.SimpleNamespace:
        if module not in self._modules:
            names = vars(self._modules.setdefault(module, types.SimpleNamespace()))
            for name, item in vars(importlib.import_module(module)).items():
                names[name] = self._uncompiled(item, module, names)
            names.update(self._replacements)
        return self._modules[module]

    def _uncompiled(self, item: Any, module: str, names: dict[str, Any]) -> Any:
        """What takes the place of one of a module's names."""
        if isinstance(item, types.ModuleType) and _holds_kernels(item.__name__):
            return self._module(item.__name__)
        function = getattr(item, "py_func", item)
        if not isinstance(function, types.FunctionType) or function.__closure__:
            return item
        if function.__module__ == module:
            return types.FunctionType(function.__code__, names, None, function.__defaults__)
        return self(function) if _holds_kernels(function.__module__) else item
