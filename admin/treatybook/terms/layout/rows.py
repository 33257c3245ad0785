"""The keys of a layout that say which rows are records."""

from treatybook.terms.base import Terms


class RowKeys(Terms):
    pass
