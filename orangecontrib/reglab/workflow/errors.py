class WorkflowError(Exception):
    """A workflow that cannot be opened or that fails. The message is written for its user."""


class UntrustedError(WorkflowError):
    """A workflow that may be harmful, and so runs only with `--trust`."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"{reason} If you trust the workflow's author, pass --trust.")


# The command's exit statuses.
FAILED = 1
DIFFERS = 3
