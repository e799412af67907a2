"""How wide to run a beam, and what to say of its prospects afterwards."""

from uckp_core.steps.step import Outlook

_NARROWEST = 8
_GROWTH = 6


def rising_widths(widest: int) -> list[int]:
    """Return widths up to `widest`. The narrow ones cost little, and often close the gap."""
    widths = []
    width = _NARROWEST
    while 2 * width <= widest:
        widths.append(width)
        width *= _GROWTH
    return [*widths, max(widest, 1)]


def outlook_for(size: int, affordable: int, fitting: int) -> Outlook:
    """Return the outlook of a search, given its size and the sizes that its work and its memory allowed."""
    if size == affordable:
        return Outlook.MORE_WORK_MAY_HELP
    return Outlook.OUT_OF_MEMORY if size == fitting else Outlook.EXHAUSTED
