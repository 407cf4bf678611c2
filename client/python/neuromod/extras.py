"""Packages that only some functions need, and that are imported when one of those is called."""

import importlib
from typing import Any


def need(module: str, purpose: str) -> Any:
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if error.name != package:
            raise
        raise ModuleNotFoundError(f"{purpose} needs {package}: pip install {package}",
                                  name=package) from None
