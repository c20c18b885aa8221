import pytest

from signing.keys.outside.identity import OutsideIdentity
from signing.keys.outside.tool import Tool
from tests.support.outside import OpensslTool


@pytest.fixture
def tool(tmp_path):
    return OpensslTool(tmp_path)


@pytest.fixture
def behind(tmp_path):
    """Makes the identity that is behind a tool. All that one test makes share the folder `work`."""

    def make(tool, chain=(), commands=None, **settings):
        caller = Tool("tool", commands or tool.commands(), tmp_path / "work", **settings)
        return OutsideIdentity(tool.issued.certificate, chain=chain, tool=caller)

    return make
