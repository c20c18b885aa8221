"""edo verify, edo decrypt"""

import typer

commands = typer.Typer()
