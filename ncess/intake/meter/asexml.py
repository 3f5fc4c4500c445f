"""The NEM12 text inside an aseXML message."""

import io
from collections.abc import Iterator
from typing import IO
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from ncess.intake.text import MEGABYTE, whole_text
from ncess_domain.faults import Fault, Refusal

TAGS = 500_000  # a message has a few dozen, since its readings are text
_ELEMENT = "CSVIntervalData"
_ASK_FOR_NEM12 = "Ask for plain or zipped NEM12."


class _Collector(ContentHandler):
    def __init__(self, parser: DefusedExpatParser) -> None:
        super().__init__()
        self.found: list[tuple[int, IO[str]]] = []
        self._parser = parser
        self._inside = False

    def startElement(self, name: str, attrs: object) -> None:
        if name.rpartition(":")[2] == _ELEMENT:
            self._inside = True
            # A StringIO would take four bytes for each character.
            data = io.TextIOWrapper(io.BytesIO(), "utf-8")
            self.found.append((self._parser.getLineNumber() or 1, data))

    def endElement(self, name: str) -> None:
        self._inside &= name.rpartition(":")[2] != _ELEMENT

    def characters(self, content: str) -> None:
        if self._inside:
            self.found[-1][1].write(content)


def interval_data(text: IO[str], name: str) -> Iterator[tuple[int, IO[str]]]:
    """Yield the text of each CSVIntervalData element that has any, with its first line."""
    document = whole_text(text, name, "XML", _ASK_FOR_NEM12)
    if document.count("<") > TAGS:
        problem = f"It holds more than the limit of {TAGS:,} XML tags."
        raise Refusal(Fault(problem, _ASK_FOR_NEM12, name))
    parser = DefusedExpatParser(forbid_dtd=True)
    collector = _Collector(parser)
    parser.setContentHandler(collector)
    remedy = "Ask for an aseXML meter data notification, or for the NEM12 file."
    try:
        for start in range(0, len(document), MEGABYTE):  # the parser copies what it is fed
            parser.feed(document[start : start + MEGABYTE])
        parser.close()
    except SAXParseException as error:
        problem = f"It isn't well-formed XML: {error.getMessage()}."
        raise Refusal(Fault(problem, remedy, name, error.getLineNumber())) from None
    except DefusedXmlException:
        problem = "It is XML with a document type or entities, which aseXML doesn't have."
        raise Refusal(Fault(problem, remedy, name)) from None
    del document
    if not collector.found:
        raise Refusal(Fault(f"It is XML, but has no {_ELEMENT} element.", remedy, name))
    for line, data in collector.found:
        if data.tell():
            data.seek(0)
            yield line, data
