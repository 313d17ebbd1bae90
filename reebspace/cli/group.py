"""All commands under one name, and the exit status and message of each kind of failure."""

import itertools
import shlex
import sys

import click

from reebspace._version import __version__
from reebspace.cli import computing, exploring, features, paper, queries, saved
from reebspace.cli.options import gather_lists
from reebspace.run.errors import InputError, SelfCheckError
from reebspace.run.options import with_gradient

BAD_INPUT, FAILED_CHECK, INTERRUPTED = 2, 3, 130


#: In the order of the README.
_GROUPS: dict[str, list[click.Command]] = {
    "Exact Jacobi sets and Reeb spaces": [
        computing.compute,
        computing.jacobi,
        computing.info,
        saved.solids,
        saved.simplify,
    ],
    "Noisy data": [features.features, queries.select, exploring.explore, features.edit, saved.export],
    "Fibers and pictures": [queries.fiber, queries.surface, saved.plot, saved.view, saved.plugin],
    "Many datasets": [computing.batch, computing.compile_kernels],
    "Predicates": [paper.tables, paper.degeneracies],
}


class _Grouped(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for title, group in _GROUPS.items():
            with formatter.section(title):
                formatter.write_dl([(f"{own.name:{width}}", own.get_short_help_str(100)) for own in group])


@click.group(
    cls=_Grouped,
    commands=[command for group in _GROUPS.values() for command in group],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, message="reebspace %(version)s")
def commands() -> None:
    """Exact Jacobi sets and Reeb spaces of two scalar fields on a 3D mesh.

    \b
    Start with:
      reebspace info volume.vti
      reebspace compute volume.vti --fields a b
      reebspace view volume_reeb
    """


def _with_two_fields(arguments: list[str]) -> list[str]:
    """Click would take the word after a lone field for the second, or miss it."""
    command = commands.commands.get(arguments[0]) if arguments else None
    flags = {flag for option in command.params for flag in option.opts if flag[0] == "-"} if command else set()
    if "--fields" not in flags.intersection(arguments):
        return arguments
    start = arguments.index("--fields") + 1
    fields = list(itertools.takewhile(lambda word: word.partition("=")[0] not in flags, arguments[start:]))
    if len(fields) != 1:
        return arguments
    pair = with_gradient(fields[0])
    if command is not features.features:
        raise InputError(f"{arguments[0]} needs two fields; add a second, as in --fields {shlex.join(pair)}")
    return [*arguments[:start], *pair, *arguments[start + 1 :]]


def exit_status_of(arguments: list[str]) -> int:
    try:
        return commands.main(gather_lists(_with_two_fields(arguments)), "reebspace", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return BAD_INPUT
    except click.UsageError as error:
        where = error.ctx.command_path if error.ctx else "reebspace"
        return _fail(f"error: {error.format_message()} See `{where} --help`.", BAD_INPUT)
    except InputError as error:
        return _fail(f"error: {error}", BAD_INPUT)
    except MemoryError:
        return _fail("error: the memory ran out; use --stride, --crop or --smooth, or a lower --max-memory", BAD_INPUT)
    except SelfCheckError as error:
        return _fail(
            f"SELF-CHECK FAILED: {error}. No result was written. This is a bug; please report it with the input.",
            FAILED_CHECK,
        )
    except (click.Abort, KeyboardInterrupt):
        return _fail("interrupted. The same command resumes from the work that was finished.", INTERRUPTED)


def _fail(message: str, status: int) -> int:
    print("reebspace:", " ".join(message.splitlines()), file=sys.stderr)
    return status
