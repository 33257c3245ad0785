"""The command line. A command's module is imported only when the command runs, which keeps `--help` quick."""

import importlib
import os
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from treatybook.cli.progress import draw
from treatybook.core.problems import Refused
from treatybook.core.progress import watcher
from treatybook.core.tuning import tune_process

# Each command is a function, or a typer.Typer for a group, at "module:attribute".
COMMANDS = {
    "demo": ("fixtures.demo:demo", "Load the sample book, close and export its quarters, and print the accounts."),
    "init": ("cli.init:init", "Write a commented starter book to edit."),
    "try": ("cli.trial:try_it", "Try a treaty's file on one policy, and show the workings. Nothing is stored."),
    "schema": ("cli.schema:schema", "Print the JSON Schema of a TOML file, for an editor."),
    "load": ("cli.load:load", "Load a book folder or single files, all or nothing."),
    "layout": ("cli.layout:layout", "Propose a layout from a sample file, with each guess marked."),
    "suspense": ("cli.suspense:suspense", "List the rows that wait to be mended, or dismiss one."),
    "loads": ("cli.loads:loads", "List the loads, newest last."),
    "undo": ("cli.loads:undo", "Take a load back, by writing new versions."),
    "approve": ("cli.approve:approve", "Approve the figures that an open period would post."),
    "close": ("cli.close:close", "Close every open month or quarter up to the one given, or preview it."),
    "export": ("cli.export:export", "Write a closed period's statements and data files, or an open one's drafts."),
    "cessions": ("cli.register:cessions", "List who carries how much of each policy."),
    "certificates": ("cli.register:certificates", "List certificates and their endorsements."),
    "claims": ("cli.register:claims", "List claims and what is recoverable on each."),
    "offers": ("cli.register:offers", "List facultative offers and how they stand."),
    "treaties": ("cli.register:treaties", "List treaties and their reinsurers."),
    "lives": ("cli.register:lives", "List lives, with the amounts kept and ceded."),
    "balances": ("cli.balances:balances", "List the balance due on each account, by age."),
    "figures": ("cli.figures:figures", "List the figures that companies have reported."),
    "worksheets": ("cli.worksheets:worksheets", "List the lines of treaties' worksheets, as a close left them."),
    "exceptions": ("cli.exceptions:exceptions", "List what a person should look at."),
    "explain": ("cli.explain:explain", "Show how a policy's or a treaty's figures arose."),
    "verify": ("cli.verify:verify", "Recompute closed periods and check the ledger against them."),
    "reconcile": ("cli.reconcile:reconcile", "Compare the other party's figures with ours."),
    "compare": ("cli.compare:compare", "Replay a company's history under other terms, beside the actual cost."),
    "recapture": ("cli.recapture:recapture", "Preview a recapture: who, how much, and the premium saved."),
    "study": ("cli.study:study", "Run an actuarial study from a TOML file."),
    "jobs": ("jobs.cli:app", "Run the nightly and quarterly jobs, once or on schedule."),
    "serve": ("cli.serve:serve", "Serve the read-only pages, or with --office those that do the work."),
    "users": ("cli.users:app", "Add, list or change the people who sign in, and tokens for programs."),
    "audit": ("cli.audit:audit", "List who did what, and when."),
    "erase": ("cli.erase:erase", "Remove a person's name and free text from the books."),
    "db": ("cli.db:app", "Upgrade, back up or restore the database."),
}


class _LazyCommands(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        """A stand-in that is enough to list the command; `resolve_command` gives the real one."""
        return TyperCommand(cmd_name, help=COMMANDS[cmd_name][1]) if cmd_name in COMMANDS else None

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        # Typer looks here for the nearest name to a mistyped one.
        self.commands = {name: self.get_command(ctx, name) for name in COMMANDS}
        name, _, rest = super().resolve_command(ctx, args)
        return name, load_command(str(name)), rest


def load_command(name: str) -> Any:
    module, attribute = COMMANDS[name][0].split(":")
    target = getattr(importlib.import_module(f"treatybook.{module}"), attribute)
    holder = typer.Typer(add_completion=False, rich_markup_mode=None)
    if isinstance(target, typer.Typer):
        holder.add_typer(target, name=name)
    else:
        holder.command(name)(target)
    return typer.main.get_group(holder).commands[name]


app = typer.Typer(
    cls=_LazyCommands, add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"treatybook {version('treatybook')}")
        raise typer.Exit


@app.callback(context_settings={"max_content_width": 120})
def _root(
    ctx: typer.Context,
    db: Annotated[str | None, typer.Option(help="The database, for whichever command follows.")] = None,
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Treatybook administers life reinsurance treaties, exact to the cent."""
    if db is not None:
        before = os.environ.get("TREATYBOOK_DB")
        os.environ["TREATYBOOK_DB"] = db
        ctx.call_on_close(
            lambda: os.environ.pop("TREATYBOOK_DB") if before is None else os.environ.update(TREATYBOOK_DB=before)
        )


def main(args: list[str] | None = None) -> None:
    """Run a command and exit: 0 done, 1 refused or failed, 2 wrong usage."""
    tune_process()
    watcher.set(draw if sys.stderr.isatty() else None)
    try:
        app(args, prog_name="treatybook")
    except Refused as refusal:
        print(refusal, file=sys.stderr)
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"{place}{error.strerror or error}. Check the path, its permissions and the free space.", file=sys.stderr)
        sys.exit(1)
