"""edo audit deadlines"""

import typer

commands = typer.Typer()
