"""Studies to run in tests: a shipped example, changed if need be, or a file of the test's own."""

from tests.support import run, write_files


def example(folder, name, *changes):
    """Write an example out, making each (old, new) change to its text."""
    run("study", "--example", name, "--out", folder)
    path = folder / f"{name}.toml"
    text = path.read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8")
    return path


def own(folder, text, files=()):
    return write_files(folder, {"study.toml": text, **dict(files)}) / "study.toml"


def rows(path, *options):
    return run("study", path, "--format", "csv", *options).rows


def column(table, name):
    return [float(row[name]) for row in table]
