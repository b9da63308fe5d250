"""Pieces of text for messages and tables."""


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def printable(text: str) -> str:
    """Replace line breaks and control characters, which a name could otherwise use to alter the page."""
    return text if text.isprintable() else "".join(char if char.isprintable() else " " for char in text)
