"""Taking the NEM12 text out of an aseXML message, so that it can be read as any NEM12 file is.

NEM12 is the standard CSV format for interval meter data. Market systems send it wrapped in aseXML,
the Australian energy markets' XML format, as the text of one or more CSVIntervalData elements. The
file reader calls `interval_data` for any meter file that looks like XML. The XML is untrusted, so
its size is limited, and DOCTYPEs and entities are refused: they can expand to fill the memory.
"""

import io
from collections.abc import Iterator
from typing import IO, NamedTuple
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from ncess.intake.text import MEGABYTE, whole_text
from ncess_domain.faults import Fault, Refusal

TAGS = 500_000  # the most XML tags allowed. A real message has a few dozen, as its readings are CSV
_DATA_ELEMENT = "CSVIntervalData"
_ASK_FOR_NEM12 = "Ask for plain or zipped NEM12."
_ASK_FOR_ASEXML = "Ask for an aseXML meter data notification, or for the NEM12 file."


class EmbeddedText(NamedTuple):
    """This is the content of one CSVIntervalData element."""

    first_line: int  # in the XML file, so that a fault can name its line there
    text: IO[str]


def interval_data(text: IO[str], name: str) -> Iterator[EmbeddedText]:
    """Yield each CSVIntervalData element that has text in it.

    XML with no CSVIntervalData element at all is refused. If all of them are empty, nothing is
    yielded. `name` is the file's name, for messages.
    """
    # `whole_text` reads the whole file, or refuses with this remedy if the file is too large.
    elements = _parse(whole_text(text, name, language="XML", remedy=_ASK_FOR_NEM12), name)
    if not elements:
        problem = f"It is XML, but has no {_DATA_ELEMENT} element."
        raise Refusal(Fault(problem, _ASK_FOR_ASEXML, name))
    for element in elements:
        if element.text.tell() > 0:  # something was written to it
            element.text.seek(0)
            yield element


def _parse(document: str, name: str) -> list[EmbeddedText]:
    """Return a document's CSVIntervalData elements, or refuse XML that is malformed or unsafe."""
    if document.count("<") > TAGS:
        problem = f"It holds more than the limit of {TAGS:,} XML tags."
        raise Refusal(Fault(problem, _ASK_FOR_NEM12, name))
    parser = DefusedExpatParser(forbid_dtd=True)
    collector = _DataCollector(parser)
    parser.setContentHandler(collector)
    try:
        # The parser copies what it is fed, so feeding it in pieces saves memory.
        for start in range(0, len(document), MEGABYTE):
            parser.feed(document[start : start + MEGABYTE])
        parser.close()
    except SAXParseException as error:
        problem = f"It isn't well-formed XML: {error.getMessage()}."
        raise Refusal(Fault(problem, _ASK_FOR_ASEXML, name, error.getLineNumber())) from None
    except DefusedXmlException:
        problem = "It is XML with a document type or entities, which aseXML doesn't have."
        raise Refusal(Fault(problem, _ASK_FOR_ASEXML, name)) from None
    return collector.elements


class _DataCollector(ContentHandler):
    """This SAX handler copies out the text of every CSVIntervalData element."""

    def __init__(self, parser: DefusedExpatParser) -> None:
        super().__init__()
        self.elements: list[EmbeddedText] = []
        self._parser = parser
        self._is_in_data = False

    def startElement(self, name: str, attrs: object) -> None:
        """Start a new text, if this is a data element."""
        if _is_data_element(name):
            self._is_in_data = True
            # UTF-8 takes one byte for each character of CSV, where a StringIO would take four.
            text = io.TextIOWrapper(io.BytesIO(), "utf-8")
            first_line = self._parser.getLineNumber() or 1  # its type allows None
            self.elements.append(EmbeddedText(first_line, text))

    def endElement(self, name: str) -> None:
        """Stop copying, if this is a data element."""
        if _is_data_element(name):
            self._is_in_data = False

    def characters(self, content: str) -> None:
        """Copy a piece of text, if it is inside a data element."""
        if self._is_in_data:
            self.elements[-1].text.write(content)


def _is_data_element(name: str) -> bool:
    """Say whether a tag is CSVIntervalData, with or without a prefix such as "ase:"."""
    return name.rpartition(":")[2] == _DATA_ELEMENT
