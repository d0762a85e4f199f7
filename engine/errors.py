"""The errors that reach users as a message, never as a traceback."""

from os import PathLike


class InputError(Exception):
    """Bad input. The message names the file or setting, the cause and the remedy."""

    def __init__(self, subject: str | PathLike[str], cause: str, remedy: str) -> None:
        super().__init__(str(subject), cause, remedy)
        self.subject = str(subject)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.subject}: {self.cause} {self.remedy}"


class MissingSettingError(InputError):
    """An ambiguous file. The window asks for `setting`; the command line names its flag."""

    def __init__(self, subject: str | PathLike[str], cause: str, remedy: str, setting: str) -> None:
        super().__init__(subject, cause, remedy)
        self.args += (setting,)  # so that the error survives pickling between processes
        self.setting = setting


class Cancelled(Exception):
    """Raised by a progress callback to abandon the work that called it."""


class WorkerDied(Exception):
    """A piece of work ended its worker process, and then that of the second try."""

    def __str__(self) -> str:
        return (
            "A worker process died twice on the same work, perhaps for lack of memory. "
            "Close other programs, or work on a smaller area."
        )
