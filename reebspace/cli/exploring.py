"""The command `explore`."""

import contextlib
import threading
from pathlib import Path
from typing import Any

import click

from reebspace.cli import options as shared
from reebspace.cli.printing import reporting
from reebspace.run.errors import optional_module
from reebspace.run.keywords import options_of
from reebspace.run.options import FeatureOptions, InputOptions
from reebspace.run.threads import make_pool


@click.command()
@shared.input_or_result
@shared.scale
@shared.window
@click.option("--output", "-o", type=shared.PATH, metavar="DIR", help="Where to export.  [default: <name>_explored]")
@click.option("--sheets", is_flag=True, help="Show the exact sheets, also where DIR has a newer result.")
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="On the loopback.  [default: a free one]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def explore(
    path: Path, fields: Any, output: Path | None, sheets: bool, port: int, no_browser: bool, **options: Any
) -> None:
    """Open a page with the range and the domain side by side: slice, drag a fiber, draw a polygon, edit features.

    It takes an input, a folder of results or a study, and runs until Ctrl-C.
    """
    optional_module("aiohttp", "explore", "explore")
    from reebspace.explore.opening import check_output, input_step, saved_steps
    from reebspace.explore.server import Server
    from reebspace.explore.session import Session
    from reebspace.io.formats import split_name

    fixed = shared.given_options() & set(options)
    how, checked = options_of(FeatureOptions, options), options_of(InputOptions, options)
    given = {name: getattr(how, name) for name in fixed if hasattr(how, name)}
    check_output(output := output or Path(f"{split_name(path.absolute())[0]}_explored"))
    server = Server(port)
    pool = make_pool(checked.threads, server.hear)
    steps = [input_step(path, fields, checked, given, pool)] if fields else saved_steps(path, sheets, pool)
    if not fields:
        shared.refuse_for_saved(fixed, path)
    session = Session(steps, output)
    stop = server.start(session)
    try:
        with reporting(quiet=False), contextlib.suppress(KeyboardInterrupt):
            print(f"Until Ctrl-C, the explorer is at {server.url}", flush=True)
            if not no_browser:
                import webbrowser

                # The browser starts only if the input does not fail at once, and without holding up the work.
                opener = threading.Timer(1, webbrowser.open, [server.url])
                opener.daemon = True
                opener.start()
            session.scene()
            while not threading.Event().wait(1):
                pass
    finally:
        stop()
