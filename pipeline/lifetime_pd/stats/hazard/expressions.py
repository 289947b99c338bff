"""The arithmetic inside a formula. Python parses the text, but only what is listed here is ever run."""

import ast
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from lifetime_pd.core.errors import InputError, suggestion
from lifetime_pd.stats.hazard.values import Labels, Values


def _logit(chance: Any) -> Any:
    """A PD of exactly 0 or 1 is rounding, and counts as a millionth from it."""
    within = np.where((chance >= 0) & (chance <= 1), np.clip(chance, 1e-6, 1 - 1e-6), np.nan)
    return np.log(within / (1 - within))


_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
# Each with the number of its arguments.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "log": (np.log, 1),
    "log1p": (np.log1p, 1),
    "logit": (_logit, 1),
    "exp": (np.exp, 1),
    "sqrt": (np.sqrt, 1),
    "abs": (np.abs, 1),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "clip": (np.clip, 3),
    "I": (np.positive, 1),
}
_FORMS = ("C", "spline", "piecewise", "offset")
_DEEPEST = 60
_QUOTED = re.compile(r"""("[^"]*"|'[^']*')|`([^`]+)`""")
_HIDDEN = re.compile(r"quoted_([0-9a-f]+)_name")


def hide_quoted_names(text: str) -> str:
    """Spell each back-quoted name as an identifier that no other name shares."""
    return _QUOTED.sub(lambda match: match[1] or f"quoted_{match[2].encode().hex()}_name", text)


def show_quoted_names(text: str, quote: str = "`") -> str:
    return _HIDDEN.sub(
        lambda match: (
            quote + bytes.fromhex(match[1][: len(match[1]) // 2 * 2]).decode(errors="replace") + quote
        ),
        text,
    )


def source(node: ast.AST) -> str:
    return show_quoted_names(ast.unparse(node))


def syntax_tree(text: str) -> ast.expr:
    try:
        return ast.parse(hide_quoted_names(text).strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"{text} cannot be read. Check its brackets, and put an unusual column name in `back quotes`."
        ) from None


@dataclass(frozen=True)
class _Column:
    name: str


@dataclass(frozen=True)
class _Equals:
    column: str
    text: str


@dataclass(frozen=True)
class _Call:
    function: Callable[..., Any]
    arguments: tuple["_Node", ...]


_Node = float | _Column | _Equals | _Call


@dataclass(frozen=True)
class Expression:
    text: str
    root: _Node

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(_names(self.root)))

    @property
    def column(self) -> str | None:
        """The column's name, if the expression is no more than that."""
        return self.root.name if isinstance(self.root, _Column) else None

    def evaluate(self, column: Callable[[str], Values]) -> Values:
        """One value for each row. It is blank wherever any step on the way is blank or not finite."""
        if self.column is not None:
            return column(self.column)
        with np.errstate(all="ignore"):
            return np.asarray(self._number(self.root, column))

    def _number(self, node: _Node, column: Callable[[str], Values]) -> Any:
        match node:
            case _Column(name):
                values = column(name)
                if isinstance(values, Labels):
                    raise InputError(
                        f"{self.text} needs numbers, but '{name}' holds text. Use '{name}' alone, "
                        f'or test for one level with I({name} == "level").'
                    )
                return values
            case _Equals(name, text):
                values = column(name)
                if isinstance(values, Labels):
                    return np.array([*(level == text for level in values.names), np.nan])[values.codes]
                if np.isfinite(values).any():
                    raise InputError(f"{self.text} compares '{name}' with text, but it holds numbers.")
                return values
            case _Call(function, arguments):
                operands = [self._number(argument, column) for argument in arguments]
                result = function(*operands)
                known = np.isfinite(result)
                for operand in operands:
                    if not (is_finite := np.isfinite(operand)).all():
                        known = known & is_finite
                return np.asarray(result, np.float64) if known.all() else np.where(known, result, np.nan)
        return node


@lru_cache(maxsize=1024)
def parse_expression(text: str) -> Expression:
    expression = Expression(text, _checked(syntax_tree(text), 0))
    if not expression.names:
        raise InputError(f"{text} names no column. Remove it.")
    return expression


def _checked(node: ast.expr, depth: int) -> _Node:
    def call(function: Callable[..., Any], *arguments: ast.expr) -> _Call:
        return _Call(function, tuple(_checked(argument, depth + 1) for argument in arguments))

    if depth > _DEEPEST:
        raise InputError(f"an expression has more than {_DEEPEST} steps. Supply its result as a column.")
    match node:
        case ast.Name(name):
            return _Column(show_quoted_names(name, quote=""))
        case ast.Constant(int() | float() as value) if abs(value) < 1e300:
            return float(value)
        case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
            return call(_OPERATORS[type(operator)], operand)
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return call(_OPERATORS[type(operator)], left, right)
        case ast.Compare(ast.Name(name), [ast.Eq() | ast.NotEq() as test], [ast.Constant(str(text))]):
            equals = _Equals(show_quoted_names(name, quote=""), text)
            return equals if isinstance(test, ast.Eq) else _Call(np.subtract, (1.0, equals))
        case ast.Compare(left, [test], [right]) if type(test) in _OPERATORS:
            return call(_OPERATORS[type(test)], left, right)
        case ast.Compare(left, [first, second], [middle, right]):
            return call(
                np.multiply, ast.Compare(left, [first], [middle]), ast.Compare(middle, [second], [right])
            )
        case ast.Call(ast.Name(name), arguments, keywords) if name in _FUNCTIONS:
            function, count = _FUNCTIONS[name]
            if len(arguments) != count or keywords:
                raise InputError(
                    f"in {source(node)}, give {name} {count} unnamed argument{'s' * (count > 1)}."
                )
            return call(function, *arguments)
        case ast.Call(ast.Name("C" | "spline" | "piecewise" | "offset" as name)):
            raise InputError(f"{source(node)} is inside another expression. Put {name}() outermost.")
    called = source(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else ""
    raise InputError(
        f"{source(node)} is not allowed in a formula.{suggestion(called, [*_FUNCTIONS, *_FORMS])} Use "
        f"columns, numbers, + - * / **, comparisons and the functions {', '.join([*_FUNCTIONS, *_FORMS])}."
    )


def _names(node: _Node) -> Iterator[str]:
    match node:
        case _Column(name) | _Equals(name):
            yield name
        case _Call(_, arguments):
            for argument in arguments:
                yield from _names(argument)
