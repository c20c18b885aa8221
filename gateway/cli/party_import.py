"""edo party import"""

import typer

commands = typer.Typer()
