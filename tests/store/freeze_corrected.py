"""Close `tests/data/corrected` with an earlier release: `python -m tests.store.freeze_corrected PATH/TO/treatybook`."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from tests.support import DATA

CORRECTED = DATA / "corrected"


def freeze(program):
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(CORRECTED, Path(scratch, "corrected"))
        for step in (CORRECTED / "steps.txt").read_text().splitlines():
            command = [program, *shlex.split(step), "--db", "books.db"]
            subprocess.run(command, cwd=folder, env=os.environ | {"LOGNAME": "release"}, check=True)
        with zipfile.ZipFile(CORRECTED / "closed.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
            for path in [folder / "books.db", *sorted(folder.glob("20*/*.csv"))]:
                archive.write(path, path.relative_to(folder))


if __name__ == "__main__":
    freeze(Path(sys.argv[1]).absolute())
