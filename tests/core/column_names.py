"""A mypy plugin: where a declared column set's method takes columns by name, each name must be one of its own.

Attributes and constructors need no help. This covers `rows["x"]`, `sorted_by("x")`, `of(rows, x=...)` and the like.
"""

from mypy.errorcodes import ATTR_DEFINED
from mypy.nodes import ARG_NAMED, ListExpr, StrExpr, TupleExpr
from mypy.plugin import Plugin
from mypy.types import CallableType, Instance, TypeType, get_proper_type

_MODULE = "treatybook.core.column_sets"
_BY_TEXT = {"__getitem__", "only", "without", "sorted_by", "last_of", "totals"}
_BY_KEYWORD = {"of", "replace"}


def _column_set(kind):
    kind = get_proper_type(kind)
    if isinstance(kind, TypeType | CallableType):
        kind = get_proper_type(kind.item if isinstance(kind, TypeType) else kind.ret_type)
    return kind.type if isinstance(kind, Instance) and kind.type.has_base(f"{_MODULE}.ColumnSet") else None


def _texts(expression):
    if isinstance(expression, StrExpr):
        yield expression.value
    elif isinstance(expression, TupleExpr | ListExpr):
        for item in expression.items:
            yield from _texts(item)


def _require(context, declared, names):
    for name in names if declared and declared.name != "ColumnSet" else ():
        column = declared.get(name)
        kind = get_proper_type(column.type) if column else None
        if not (isinstance(kind, Instance) and kind.type.has_base(f"{_MODULE}.Column")):
            context.api.fail(f'"{declared.name}" has no column "{name}"', context.context, code=ATTR_DEFINED)
    return context.default_return_type


def _named_by_text(context):
    names = [name for group in context.args for argument in group for name in _texts(argument)]
    return _require(context, _column_set(context.type), names)


def _named_by_keyword(context):
    groups = zip(context.arg_names, context.arg_kinds, strict=True)
    names = [name for names, kinds in groups for name, kind in zip(names, kinds, strict=True) if kind is ARG_NAMED]
    return _require(context, _column_set(context.type), names)


def _matched(context):
    names = [name for argument in context.args[2] for name in _texts(argument)]
    for side in context.arg_types[:2]:
        _require(context, _column_set(side[0]), names)
    return context.default_return_type


class ColumnNames(Plugin):
    def get_method_hook(self, fullname):
        method = fullname.rpartition(".")[2]
        return _named_by_text if method in _BY_TEXT else _named_by_keyword if method in _BY_KEYWORD else None

    def get_function_hook(self, fullname):
        return _matched if fullname == "treatybook.core.columns.match" else None


def plugin(version):
    return ColumnNames
