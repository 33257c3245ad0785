"""Freeze a small database made by this release, with its exports: `python -m tests.store.freeze`.

Run it once as a version is released. Never run it again for a version that users have.
"""

import contextlib
import os
import shutil
import tempfile
import zipfile
from importlib.metadata import version
from pathlib import Path

from tests.support import DATA, EXAMPLE, run, write_files

RELEASES = DATA / "releases"
QUARTERS = [f"{year}Q{number}" for year in (2024, 2025) for number in (1, 2, 3, 4)]
_POLICY = (
    "company,policy_id,birth_date,sex,risk_class,plan,issue_date,face_amount\nALDER,Y,2004-05-01,M,STD,T20,2024-05-01,"
)


def _make_books():
    """The example book, with a cession that is held and then billed, corrected rates and an amended policy."""

    def command(*args):
        run(*args, "--db", "books.db")

    command("load", shutil.copytree(EXAMPLE, "book"), write_files("young", {"policies.csv": f"{_POLICY}1000000\n"}))
    command("close", "2024Q3", "--hold-errors")
    rates = (EXAMPLE / "tables/yrt-rates.csv").read_text().replace("\nM,45,", "\nM,45,1") + "M,20,0.80\nM,21,0.83\n"
    mended = {"tables/yrt-rates.csv": rates, "policies.csv": f"{_POLICY}1200000\n"}
    command("load", write_files("mended", mended), "--amend")
    command("close", QUARTERS[-1])
    command("verify")
    for quarter in QUARTERS:
        command("export", quarter, "--format", "csv", "--out", quarter)


def freeze():
    target = RELEASES / f"{version('treatybook')}.zip"
    RELEASES.mkdir(exist_ok=True)
    os.environ["LOGNAME"] = "release"  # the name that the loads and closes are recorded under
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        _make_books()
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
            for path in [Path("books.db"), *sorted(Path().glob("20*/*.csv"))]:
                archive.write(path)
    return target


if __name__ == "__main__":
    print(f"Wrote {freeze()}")
