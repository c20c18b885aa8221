"""The console: for operators, and read-only for auditors. Each module holds the pages of one subject."""

import pkgutil
from importlib import import_module

from fastapi import APIRouter


def routers() -> list[APIRouter]:
    return [import_module(f"{__name__}.{each.name}").router for each in pkgutil.iter_modules(__path__)]
