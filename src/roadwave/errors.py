"""The two ways in which roadwave stops: bad input, and a run that breaks down."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the key and the mend."""


class BreakdownError(RuntimeError):
    """A run that could not go on. The message names the road, the place and the time."""


class SchemeWarning(UserWarning):
    """A run that goes on, with a result that may not be trusted."""


def suggest(word: object, known: Iterable[object]) -> str:
    """The mend for an unknown word: the nearest known one, or else the list of them."""
    names = [str(name) for name in known]
    nearest = difflib.get_close_matches(str(word).lower(), names[:10_000], n=1)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    if not names:
        return "none is defined"
    return "choose from " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
