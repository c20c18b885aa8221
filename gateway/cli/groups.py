"""edo group"""

import typer

commands = typer.Typer()
