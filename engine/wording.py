"""Numbers in messages."""


def counted(count: int, noun: str) -> str:
    """As in "1 building" and "1,200 buildings"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
