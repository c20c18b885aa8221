"""edo catalog"""

import typer

commands = typer.Typer()
