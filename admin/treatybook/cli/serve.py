"""`treatybook serve`."""

import os
import socket
import ssl
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

import typer

from treatybook.cli.options import Db
from treatybook.core.problems import Refused
from treatybook.web.guard import Guard, is_loopback


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 8000,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but this machine's own needs a password, or --office.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A further name that browsers use for this server.")
    ] = None,
    password_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Holds the password. Default: TREATYBOOK_PASSWORD.")
    ] = None,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve HTTPS, with the key and chain in this PEM file.")
    ] = None,
    office: Annotated[bool, typer.Option("--office", help="Serve the working pages, to users who sign in.")] = False,
    upload_limit: Annotated[
        int | None, typer.Option(min=1, metavar="MB", help="With --office, the most in one upload. Default: 200.")
    ] = None,
    idle_minutes: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="With --office, an unused session ends. Default: 30.")
    ] = None,
    session_hours: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="With --office, any session ends. Default: 12.")
    ] = None,
    openid: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --office, names an OpenID Connect provider, in TOML.")
    ] = None,
    db: Db = None,
) -> None:
    """Serve the read-only admin pages, or with --office those that do the work, until interrupted."""
    import uvicorn

    limits = {"upload_limit_mb": upload_limit, "idle_minutes": idle_minutes, "session_hours": session_hours}
    given: dict[str, Any] = {name: value for name, value in limits.items() if value is not None}
    if office and password_file:
        raise typer.BadParameter("It cannot go with --office, where each user signs in.", param_hint="--password-file")
    if office:
        from treatybook.web.office.app import create_office
        from treatybook.web.office.desk import Settings
        from treatybook.web.office.openid_settings import read_provider

        provider = read_provider(openid) if openid else None
        names = (*(allow_host or ()), *filter(None, [provider and urlsplit(provider.address or "").hostname]))
        app = create_office(db, Guard(host, None, names, have_users=True), Settings(provider=provider, **given))
    elif given or openid:
        raise typer.BadParameter("--upload-limit, --idle-minutes, --session-hours and --openid need --office.")
    else:
        from treatybook.web.app import create_app

        password = _first_line(password_file) if password_file else os.environ.get("TREATYBOOK_PASSWORD") or None
        app = create_app(db, Guard(host, password, tuple(allow_host or ())))
    # The access log would hold names that were searched for.
    config = uvicorn.Config(app, access_log=False, log_level="warning", server_header=False, ssl_certfile=certificate)
    try:
        config.load()
    except (ssl.SSLError, FileNotFoundError):
        raise Refused(f"{certificate} could not be used for HTTPS", "Give a PEM file with the key and chain.") from None
    with _listening(host, port) as listener:
        address = f"{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        print(
            f"The pages are at {'https' if certificate else 'http'}://{address}/ until you press Ctrl+C.",
            file=sys.stderr,
        )
        if not certificate and not is_loopback(host):
            print("Without --certificate, the password and the pages cross the network unencrypted.", file=sys.stderr)
        # A page lets go of the interpreter at every query, and must get it back quickly from a pass in the background.
        sys.setswitchinterval(0.0002)
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _first_line(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig").partition("\n")[0].strip()
    except UnicodeDecodeError:
        raise Refused(f"{path} is not UTF-8 text", "Save the password as its first line.") from None


def _listening(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise Refused(f"Could not listen on {host} port {port}: {cause}", "Try another --port or --host.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
