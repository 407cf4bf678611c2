"""The text of a class, in a file or in a notebook."""

import ast
import linecache
import textwrap
from types import FunctionType
from typing import Any

from neuromod.errors import Error


def text_of(kind: type) -> tuple[str, dict[str, Any]]:
    """With the globals of its methods. inspect finds no class in a notebook, but its methods."""
    method = next((each for each in vars(kind).values() if isinstance(each, FunctionType)), None)
    if method is None:
        settings = [f"    {name} = {value!r}\n" for name, value in vars(kind).items()
                    if isinstance(value, (int, float)) and not name.startswith("__")]
        heading = f"class {kind.__name__}({kind.__mro__[1].__name__}):\n"
        return heading + "".join(settings or ["    pass\n"]), {}
    code = method.__code__
    linecache.checkcache(code.co_filename)
    lines = linecache.getlines(code.co_filename, method.__globals__)
    for node in ast.walk(ast.parse("".join(lines))):
        if (isinstance(node, ast.ClassDef) and node.name == kind.__name__
                and node.lineno <= code.co_firstlineno <= (node.end_lineno or 0)):
            text = textwrap.dedent("".join(lines[node.lineno - 1:node.end_lineno]))
            return "\n" + text.rstrip() + "\n", method.__globals__
    raise Error(f"brain: Python has not kept the text of {kind.__name__}. Define it in a file or "
                "a notebook, or give the path of a brain file")
