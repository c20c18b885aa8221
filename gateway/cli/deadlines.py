"""edo deadline"""

import typer

commands = typer.Typer()
