"""Numbers in messages."""


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 building" and "1,200 buildings"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
