"""Terms as the text of a TOML file, and as the plain values that such a file holds."""

import json
import re
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from treatybook.terms.base import Schedule, Terms

Content = dict[str, Any]
_WIDEST = 100


def text_of(terms: Terms) -> str:
    """Loading it changes nothing. Comments are not stored, so it has none."""
    return as_toml(content_of(terms))


def content_of(terms: Terms) -> Content:
    """The keys that were given, as `read_toml` would give them."""
    keys = type(terms).model_fields
    given = ((name, value) for name, value in terms if name in terms.model_fields_set and value is not None)
    return {keys[name].alias or name: _plain(value) for name, value in given}


def _plain(value: Any) -> Any:
    if isinstance(value, Terms):
        return content_of(value)
    if isinstance(value, Schedule):
        return _plain(value.root) if len(value.root) > 1 else value.root[1]
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    return [_plain(inner) for inner in value] if isinstance(value, tuple | list) else value


def as_toml(content: Mapping[str, Any]) -> str:
    return "\n".join(_lines(content, "")).strip("\n") + "\n"


def _lines(section: Mapping[str, Any], place: str) -> Iterator[str]:
    apart = _apart(section, place)
    yield from (f"{_key(key)} = {written(value)}" for key, value in section.items() if key not in apart)
    for key in apart:
        value, inner = section[key], f"{place}.{_key(key)}".removeprefix(".")
        for one in value if isinstance(value, list) else [value]:
            if isinstance(value, list):
                yield from ("", f"[[{inner}]]")
            elif not one or len(_apart(one, inner)) < len(one):
                yield from ("", f"[{inner}]")
            yield from _lines(one, inner)


def _apart(section: Mapping[str, Any], place: str) -> list[str]:
    """The keys that get a heading of their own. Entries of one kind all do or all do not, so they keep their order."""
    nested = [key for key, value in section.items() if _holds_keys(value)]
    long = [key for key in nested if len(key) + len(written(section[key])) > _WIDEST]
    return nested if place in ("", "plans") or (long and len(nested) == len(section)) else long


def _holds_keys(value: Any) -> bool:
    return all(isinstance(one, Mapping) for one in (value if isinstance(value, list) and value else [value]))


def written(value: Any) -> str:
    """One value, as it stands after the equals sign."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | Decimal):
        whole, point, decimals = f"{Decimal(value):f}".partition(".")
        return (f"{int(whole):_}" if len(whole) > 4 else whole) + point + decimals
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(key)} = {written(inner)}" for key, inner in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(written, value))}]"
    return _quoted(value)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _escaped(key)


def _quoted(text: str) -> str:
    if '"' in text and "'" not in text and text.isprintable():
        return f"'{text}'"
    if "\n" in text and "'''" not in text and not text.endswith("'") and text.replace("\n", "").isprintable():
        return f"'''\n{text}'''"
    return _escaped(text)


def _escaped(text: str) -> str:
    """A no-break space that stood as itself would be read as a plain one."""
    escaped = json.dumps(text, ensure_ascii=False)
    return "".join(one if one.isprintable() else f"\\U{ord(one):08X}" for one in escaped)
