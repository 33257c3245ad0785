"""What a form sent, and what an action answers."""

from collections.abc import AsyncGenerator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from shutil import copyfileobj

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import FormParser, MultiPartException, MultiPartParser

from treatybook.core.problems import Problem, Refused
from treatybook.web.page import Block

LONGEST_FORM = 1 << 20
_MOST_FILES = 50


@dataclass(frozen=True)
class Upload:
    """`name` is as the browser gave it, so it is text and never a path. The file is gone when the action ends."""

    name: str
    path: Path


@dataclass(frozen=True)
class Sent:
    values: Mapping[str, str] = field(default_factory=dict)
    files: Mapping[str, list[Upload]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> str:
        """Without the spaces around it; empty if it was not sent, as a box that is not ticked is not."""
        return self.values.get(name, "").strip()

    def ticked(self, name: str) -> bool:
        """A program may send a word for no, where a browser would send nothing."""
        return self[name].lower() not in ("", "no", "false", "off", "0")


@dataclass(frozen=True)
class Done:
    """The work is done. The browser goes `to` a page, by default the form's own, which says the message."""

    message: str
    to: str = ""
    more: Sequence[str] = ()  # such as warnings


@dataclass(frozen=True)
class Shown:
    """Nothing was changed. The form's page is shown again with what was typed, and these blocks after the form."""

    blocks: Sequence[Block]


class _TooLong(MultiPartException):
    pass


async def received(request: Request, folder: Path | None, limit: int) -> Sent:
    """Files are put in the folder. With no folder, none is taken."""
    body = request.stream()

    async def limited() -> AsyncGenerator[bytes, None]:
        size = 0
        async for piece in body:
            if (size := size + len(piece)) > limit:
                raise _TooLong("")
            yield piece

    kind = request.headers.get("content-type", "application/x-www-form-urlencoded").partition(";")[0].strip().lower()
    try:
        if kind == "multipart/form-data":
            most = _MOST_FILES if folder else 0
            parser = MultiPartParser(request.headers, limited(), max_files=most, max_part_size=LONGEST_FORM)
            form = await parser.parse()
        elif kind == "application/x-www-form-urlencoded":
            form = await FormParser(request.headers, limited()).parse()
        else:
            raise Refused("That was not sent as a form", "Send it URL-encoded, or as multipart/form-data.")
    except _TooLong:
        # A browser shows no answer until it has sent everything.
        async for _ in body:
            pass
        remedy = "Zip the file, or load it with `treatybook load`." if folder else "Send less."
        raise Refused(Problem(f"That is more than the {limit >> 20:,} MB allowed here", remedy, kind="size")) from None
    except (MultiPartException, ValueError) as error:
        raise Refused(f"The form could not be read: {error}", "Send it again.") from None
    try:
        return await run_in_threadpool(_kept, form, folder)
    finally:
        await form.close()


def _kept(form: FormData, folder: Path | None) -> Sent:
    values, files = dict[str, str](), dict[str, list[Upload]]()
    for number, (name, value) in enumerate(form.multi_items()):
        if not isinstance(value, UploadFile):
            # PostgreSQL cannot store a zero byte, and a browser sends each line break as two characters.
            values[name] = value.replace("\r\n", "\n").replace("\0", "\ufffd")
        elif folder and value.filename:
            with (folder / str(number)).open("wb") as file:
                copyfileobj(value.file, file)
            files.setdefault(name, []).append(Upload(value.filename, folder / str(number)))
    return Sent(values, files)
