"""Having LibreOffice work out a workbook's formulas."""

import re
import shutil
import subprocess
import zipfile

import pytest

from tests.seeds import TEST_ALL

SPOILT = -987654321
_ALWAYS_RECALCULATE = """<?xml version="1.0"?>
<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Calc/Formula/Load">
<prop oor:name="OOXMLRecalcMode" oor:op="fuse"><value>0</value></prop>
</item>
</oor:items>
"""


def sheet_xml(path):
    with zipfile.ZipFile(path) as archive:
        return "\n".join(archive.read(name).decode() for name in archive.namelist() if "worksheets/sheet" in name)


def spoilt(path, copy, edit=lambda xml: xml):
    """A copy in which every formula's saved value is wrong, so that a right one can only have been worked out."""
    copy.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            if "worksheets/sheet" in name:
                xml, count = re.subn(r"</f><v>[^<]*</v>", f"</f><v>{SPOILT}</v>", content.decode())
                assert count == xml.count("</f>")
                content = (edit(xml) if count else xml).encode()
            new.writestr(name, content)
    return copy


def recalculated(folder, *paths):
    """The path of each workbook as LibreOffice saves it. One run takes them all, since starting is the slow part."""
    if not shutil.which("soffice"):
        (pytest.fail if TEST_ALL else pytest.skip)("This test needs LibreOffice (Debian: libreoffice-calc-nogui).")
    settings = folder / "profile/user/registrymodifications.xcu"
    settings.parent.mkdir(parents=True)
    settings.write_text(_ALWAYS_RECALCULATE)
    command = [
        "soffice",
        f"-env:UserInstallation={(folder / 'profile').as_uri()}",
        "--headless",
        "--convert-to",
        "xlsx",
    ]
    subprocess.run([*command, "--outdir", folder / "recalculated", *paths], check=True, capture_output=True)
    return [folder / "recalculated" / path.name for path in paths]
