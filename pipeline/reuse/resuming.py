"""What to say when a run resumes with another `--reuse` than its output began with."""

from pipeline.outputs.manifest import Manifest


def change_of_reuse(begun: Manifest, reuse: str | None) -> str | None:
    """Return a note if the rows still to come start from something else than those that are stored."""
    before = begun.options.get("reuse")
    if reuse == before:
        return None
    if reuse is None:
        return (
            f"this output began with --reuse {before}; without it, the rest is solved afresh and counts as "
            "new. Give the option again to keep those plans"
        )
    if before:
        return f"this output began with --reuse {before}; its rows stay, and the rest starts from {reuse}"
    return (
        f"this output began without --reuse; its rows stay, and the rest starts from {reuse}. "
        "It has no column `reuse`, so nothing is counted as reused; choose a new --output for that"
    )
