"""Packages import their public names on first use (PEP 562), so that commands start at once."""

import ast
import importlib
import importlib.util
import pkgutil
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any


def lazy_exports(
    package: str, extra: str = ""
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a package.

    It exports its modules, and the names that its `__init__.py` imports under `if TYPE_CHECKING`.
    Type checkers and editors read those same lines, so there is one list to keep. `extra`
    names an optional dependency, whose absence is explained.
    """
    module = sys.modules[package]

    @cache
    def homes() -> dict[str, str]:
        source = Path(str(module.__file__)).read_bytes()
        blocks = [n for n in ast.parse(source).body if isinstance(n, ast.If)]
        imports = [n for block in blocks for n in block.body if isinstance(n, ast.ImportFrom)]
        return {alias.name: str(line.module) for line in imports for alias in line.names}

    def modules() -> list[str]:
        found = pkgutil.iter_modules(module.__path__)
        return [each.name for each in found if not each.name.startswith("_")]

    def attribute(name: str) -> Any:
        if name == "__all__":
            return sorted(homes())
        if name in homes():
            try:
                return getattr(importlib.import_module(homes()[name]), name)
            except ImportError:
                if extra:
                    importlib.import_module("bkt_md.errors").require_extra(extra, extra, name)
                raise
        if name in modules():
            return importlib.import_module(f"{package}.{name}")
        raise AttributeError(f"module '{package}' has no attribute '{name}'")

    return attribute, lambda: sorted({*vars(module), *homes(), *modules()})


def defer_import(name: str) -> None:
    """Let other code import the submodule `name` for nothing. It runs when it is first used."""
    spec = None if name in sys.modules else importlib.util.find_spec(name)
    if spec and spec.loader:
        spec.loader = importlib.util.LazyLoader(spec.loader)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        package, _, attribute = name.rpartition(".")
        setattr(sys.modules[package], attribute, module)
