"""Terms and tables as plain settings, to compare one version with another."""

import json
from collections.abc import Iterator
from typing import Any

from treatybook.terms.company import Company
from treatybook.terms.table import RateTable
from treatybook.terms.treaty import Treaty


def settings_of(terms: Company | Treaty | RateTable) -> dict[str, str]:
    """Every setting by its key, so that the order of a file's sections is no difference."""
    if isinstance(terms, RateTable):
        return {f"the rate for {cell}": f"{rate.normalize() + 0:f}" for cell, rate in terms.cells.items()}
    return dict(flattened(json.loads(terms.document()), ""))


def flattened(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) and value:
        for name, inner in value.items():
            yield from flattened(inner, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list) and any(isinstance(inner, dict) for inner in value):
        for number, inner in enumerate(value, 1):
            yield from flattened(inner, f"{key}[{number}]")
    else:
        yield key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
