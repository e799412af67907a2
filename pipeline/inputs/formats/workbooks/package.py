"""The parts of an `.xlsx` archive. Relationships name them, in any letter case and with either slash."""

import io
import posixpath
import shutil
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree
from zipfile import ZipFile

from pipeline.inputs.formats.workbooks.markup import Attributes, scan

WORKBOOK = "xl/workbook.xml"
STYLES = "xl/styles.xml"
SHARED_TEXTS = "xl/sharedStrings.xml"
_LINKS = "xl/_rels/workbook.xml.rels"
_LINKS_NAMESPACE = "http://schemas.openxmlformats.org/package/2006/relationships"
_USUAL_NAMES = {"styles": STYLES, "sharedStrings": SHARED_TEXTS}
_SHEET_KINDS = ("worksheet", "chartsheet", "dialogsheet")


class Link(NamedTuple):
    """A relationship as it is written, and the member of the archive that it leads to."""

    attributes: Attributes
    member: str

    @property
    def kind(self) -> str:
        """What the part is, such as `worksheet`."""
        return self.attributes.get("Type", "").rpartition("/")[2]


class Package:
    """An archive of Microsoft Office. `main` is the member that holds the document, if there is one."""

    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        self._members = {_normal(name): name for name in archive.namelist()}
        named = [link.member for link in self._links_from("") if link.kind == "officeDocument"]
        self.main = named[0] if named else self._member(WORKBOOK) or self._member("xl/workbook.bin")
        self.links = self._links_from(self.main) if self.main else []

    def part(self, kind: str) -> str | None:
        """Return the member with the `styles` or the `sharedStrings`."""
        linked = (link.member for link in self.links if link.kind == kind)
        return next(linked, None) or self._member(_USUAL_NAMES[kind])

    def has_usual_names(self) -> bool:
        """Return whether python-calamine finds the parts, which it looks up by name rather than by link."""
        return (
            self.main == WORKBOOK
            and all(self.part(kind) in (None, name) for kind, name in _USUAL_NAMES.items())
            and all(
                link.attributes["Target"] in (f"/{link.member}", link.member.removeprefix("xl/"))
                and link.member.startswith("xl/")
                for link in self.links
                if link.kind in _SHEET_KINDS
            )
        )

    def with_usual_names(self) -> bytes:
        """Return the parts that hold cells as a new archive, named as Excel names them."""
        sources = {WORKBOOK: self.main} | {name: self.part(kind) for kind, name in _USUAL_NAMES.items()}
        links = ElementTree.Element("Relationships", xmlns=_LINKS_NAMESPACE)
        targets: dict[str, str] = {}
        for link in self.links:
            # A part that many links lead to is copied once, so the new archive stays within the limits.
            target = targets.setdefault(link.member, f"{link.kind}s/sheet{len(targets)}.xml")
            if link.kind in _USUAL_NAMES:
                target = posixpath.basename(_USUAL_NAMES[link.kind])
            else:
                sources[f"xl/{target}"] = link.member
            ElementTree.SubElement(links, "Relationship", link.attributes | {"Target": target})
        packed = io.BytesIO()
        with ZipFile(packed, "w") as renamed:
            renamed.writestr("_rels/.rels", _link_to_workbook())
            renamed.writestr(_LINKS, ElementTree.tostring(links))
            for name, member in sources.items():
                if member is not None:
                    with self.archive.open(member) as old, renamed.open(name, "w") as new:
                        shutil.copyfileobj(old, new)
        return packed.getvalue()

    def _member(self, path: str) -> str | None:
        return self._members.get(_normal(path))

    def _links_from(self, source: str) -> list[Link]:
        """Return the relationships of a part, or of the archive itself, that lead to one of its members."""
        folder, name = posixpath.split(_normal(source))
        written: list[Attributes] = []
        if listing := self._member(f"{folder}/_rels/{name}.rels"):
            scan(self.archive, listing, lambda _, attributes: written.append(attributes))
        links = []
        for attributes in written:
            target = attributes.get("Target", "").replace("\\", "/")
            # Some programs leave out the slash before a target that starts at the root.
            member = self._member(posixpath.join("/", folder, target)) or self._member(target)
            if target and member:
                links.append(Link(attributes, member))
        return links


def _normal(path: str) -> str:
    rooted = "/" + unquote(path).replace("\\", "/").lstrip("/")
    return posixpath.normpath(rooted).lstrip("/").lower()


def _link_to_workbook() -> bytes:
    links = ElementTree.Element("Relationships", xmlns=_LINKS_NAMESPACE)
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"
    ElementTree.SubElement(links, "Relationship", Id="main", Type=kind, Target=WORKBOOK)
    return ElementTree.tostring(links)
