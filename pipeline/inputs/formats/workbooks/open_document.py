"""The markup of `.ods` files."""

from zipfile import ZipFile

from pipeline.inputs.formats.workbooks.markup import Attributes, Markup, Place, scan


def open_document_markups(archive: ZipFile) -> dict[str, Markup]:
    """Return the markup of every sheet."""
    cells = _Cells()
    scan(archive, "content.xml", cells.enter, cells.read)
    return cells.sheets


class _Cells:
    def __init__(self) -> None:
        self.sheets: dict[str, Markup] = {}
        self._markup, self._rows, self._columns = Markup(), range(0), range(0)

    def enter(self, tag: str, attributes: Attributes) -> None:
        def following(start: int, count: str) -> range:
            return range(start, start + int(attributes.get(f"table:number-{count}", 1)))

        if tag == "table":
            self._markup = self.sheets[attributes.get("table:name", "")] = Markup()
            self._rows = range(0)
        elif tag == "table-row":
            self._rows, self._columns = following(self._rows.stop, "rows-repeated"), range(0)
            if attributes.get("table:visibility", "visible") != "visible":
                self._markup.hidden_rows.add(self._rows.start)
        elif tag in ("table-cell", "covered-table-cell"):
            self._columns = following(self._columns.stop, "columns-repeated")
            place, spanned = (
                (self._rows.start, self._columns.start),
                following(self._rows.start, "rows-spanned"),
            )
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                self._markup.reach(self._rows.stop - 1, self._columns.stop - 1)
                self.read(attributes.get("office:string-value", ""))
            if attributes.get("calcext:value-type") == "error":
                self._markup.errors[place] = "#ERROR!"
            elif "table:formula" in attributes and "office:value-type" not in attributes:
                self._markup.errors[place] = "=" + attributes["table:formula"].partition("=")[2][:60]
            elif "table:formula" in attributes and "office:value" in attributes:
                self._enter_result(place, attributes["office:value"])
            if len(spanned) > 1:
                self._markup.merged.append((place, (spanned[-1], place[1])))
        elif tag == "s":  # a run of spaces
            self._count(int(attributes.get("text:c", 1)))

    def read(self, text: str) -> None:
        self._count(len(text.strip()))

    def _enter_result(self, place: Place, number: str) -> None:
        if number.strip("0. "):
            self._markup.calculated_columns.add(place[1])
        else:
            self._markup.zeros.add(place)

    def _count(self, characters: int) -> None:
        self._markup.characters += characters * len(self._rows) * len(self._columns)
