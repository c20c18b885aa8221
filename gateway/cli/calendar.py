"""edo calendar"""

import typer

commands = typer.Typer()
