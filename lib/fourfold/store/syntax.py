"""Digests of Python syntax trees, which ignore what cannot change a result: comments, layout and docstrings."""

import ast
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from fourfold.store import digests

PROSE_MODULE = "fourfold.core.text"
"""The module that provides the ways to mark words for the report. Only a module that imports it can have such words."""

_BLOCK_FIELDS = ("body", "orelse", "finalbody", "handlers", "cases")
"""The fields of a syntax node that can hold statements."""


def parse(source: bytes, path: Path) -> ast.Module:
    """Return the syntax tree of a module, without its docstrings and `if TYPE_CHECKING` blocks, which never run."""
    tree = ast.parse(source, path)
    _remove_idle_statements(tree)
    return tree


def _blocks(node: ast.AST) -> Iterator[list[ast.AST]]:
    """Yield the lists of statements that lie directly within a node, such as the two branches of an `if`."""
    for field in _BLOCK_FIELDS:
        block = getattr(node, field, None)
        if isinstance(block, list):
            yield block


def _remove_idle_statements(node: ast.AST) -> None:
    """Remove the docstrings and `if TYPE_CHECKING` blocks from a node and from every statement within it."""
    for block in _blocks(node):
        block[:] = [statement for statement in block if not _is_idle(statement)]
        for statement in block:
            _remove_idle_statements(statement)


def _is_idle(statement: ast.AST) -> bool:
    """Return whether a statement is a docstring, or an `if TYPE_CHECKING` block with no `else`."""
    match statement:
        case ast.Expr(value=ast.Constant()) | ast.If(test=ast.Name(id="TYPE_CHECKING"), orelse=[]):
            return True
    return False


def imported_names(node: ast.AST, package: str) -> Iterator[str]:
    """Yield the full name of all that is imported within a node, in functions too. `package` anchors relative imports.

    `from a import b` yields both "a" and "a.b", since b may or may not be a module.
    """
    if isinstance(node, ast.Import):
        for alias in node.names:
            yield alias.name
    elif isinstance(node, ast.ImportFrom):
        module = _absolute_module(node, package)
        yield module
        for alias in node.names:
            yield f"{module}.{alias.name}"
    for block in _blocks(node):
        for statement in block:
            yield from imported_names(statement, package)


def _absolute_module(statement: ast.ImportFrom, package: str) -> str:
    """Return the full name of the module after `from`, in an import statement that stands in `package`."""
    parts = []
    if statement.level:
        parts.append(package.rsplit(".", statement.level - 1)[0])
    if statement.module:
        parts.append(statement.module)
    return ".".join(parts)


def digest(tree: ast.AST) -> str:
    """Return the digest of a syntax tree, which is the same under every version of Python."""
    return digests.of_bytes(_as_text(tree).encode())


def _as_text(node: object) -> str:
    """Return a node, a list of nodes or a plain value as text, without what differs between versions of Python.

    `ast.dump` will not do: a later Python adds empty fields to some nodes, and leaves empty fields out of others.
    """
    if isinstance(node, list):
        return f"[{','.join(map(_as_text, node))}]"
    if isinstance(node, ast.Constant):
        return f"Constant({node.value!a})"
    if isinstance(node, ast.JoinedStr):
        return f"JoinedStr({_as_text(_joined_parts(node))})"
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = []
    for name, value in ast.iter_fields(node):
        if value is not None and value != []:
            fields.append(f"{name}={_as_text(value)}")
    return f"{type(node).__name__}({','.join(fields)})"


def _joined_parts(f_string: ast.JoinedStr) -> list[ast.expr | str]:
    """Return an f-string's expressions and the texts between them. Versions of Python cut those texts differently."""
    parts: list[ast.expr | str] = []
    for is_text, neighbours in groupby(f_string.values, key=lambda part: isinstance(part, ast.Constant)):
        if is_text:
            parts.append("".join(ast.literal_eval(part) for part in neighbours))
        else:
            parts.extend(neighbours)
    return [part for part in parts if part != ""]


class ProseRemover(ast.NodeTransformer):
    """A visitor that removes from one of Fourfold's modules what `fourfold.core.text` marks as words for the report."""

    def visit_Call(self, node: ast.Call) -> ast.AST:
        """Drop the arguments of `Text(...)` and `Phrases(...)`."""
        if isinstance(node.func, ast.Name) and node.func.id in ("Text", "Phrases"):
            return node.func
        return self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        """Drop an assignment that is annotated as `Prose`."""
        if isinstance(node.annotation, ast.Name) and node.annotation.id == "Prose":
            return None
        return self.generic_visit(node)


class PluginProseRemover(ast.NodeTransformer):
    """A visitor that removes the words for the report from one of the user's modules."""

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        """Drop `title` and `reference` from a function's `@fourfold.method(...)`."""
        for decorator in node.decorator_list:
            if isinstance(decorator, ast.Call) and ast.unparse(decorator.func) == "fourfold.method":
                decorator.keywords = [
                    keyword for keyword in decorator.keywords if keyword.arg not in ("title", "reference")
                ]
        return self.generic_visit(node)
