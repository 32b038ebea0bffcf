from tests.flows.commands import in_this_process  # noqa: F401
