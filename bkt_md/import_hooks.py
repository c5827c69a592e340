"""Join another package's abstract class without importing that package.

deeptime takes over a second to import, and brings scikit-learn along. No command needs it for a
fit, yet our dictionaries and models must pass its users' `isinstance`.
"""

import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any


def register_subclass(module: str, base: str, ours: type) -> None:
    """Make `ours` a virtual subclass of `module.base`: now, or else once `module` is imported."""

    def register(loaded: ModuleType) -> None:
        getattr(loaded, base).register(ours)

    if module in sys.modules:
        register(sys.modules[module])
    else:
        sys.meta_path.insert(0, _PostImportHook(module, register))


class _PostImportHook:
    """Lets the other finders find `module`, and calls `action` after its code has run."""

    def __init__(self, module: str, action: Callable[[ModuleType], None]) -> None:
        self._module, self._action, self._searching = module, action, False

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != self._module or self._searching:
            return None
        self._searching = True
        try:
            spec = find_spec(name)
        finally:
            self._searching = False
        if spec and spec.loader:
            run = spec.loader.exec_module

            def run_and_act(loaded: ModuleType) -> None:
                run(loaded)
                self._action(loaded)

            spec.loader.exec_module = run_and_act  # type: ignore[method-assign,assignment]
        return spec
