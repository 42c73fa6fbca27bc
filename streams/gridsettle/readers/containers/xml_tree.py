"""XML, parsed with no entity expanded and nothing loaded from a file or the network."""

import re
from codecs import BOM_UTF8

from lxml import etree

from gridsettle.model import limits
from gridsettle.model.refusal import Refusal
from gridsettle.readers.containers.text import encoding_of, rough_text

Element = etree._Element

_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);|#)")
_SPACE = b" \t\r\n"


def is_markup(head: bytes) -> bool:
    return rough_text(head).lstrip("\ufeff \t\r\n").startswith("<")


def parse(data: bytes, source: str) -> Element:
    """The root, with every tag a local name: namespaces change with each version of a document."""
    if len(data) > limits.DOCUMENT_BYTES:
        raise Refusal(f"{source}: is larger than the limit of {limits.DOCUMENT_BYTES >> 20} MiB for a document")
    # A file that was saved again as UTF-16 still declares UTF-8.
    encoding = encoding_of(data[:64])
    parser = etree.XMLParser(
        encoding=None if encoding in (None, "utf-8") else "utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        remove_blank_text=True,
    )
    try:
        if encoding not in (None, "utf-8"):
            data = data.decode(str(encoding)).encode()
        body = data.removeprefix(BOM_UTF8).lstrip(_SPACE)
        root = etree.fromstring(body if body.startswith(b"<?xml") else data, parser)
    except UnicodeError:
        raise Refusal(f"{source}: is cut short or damaged: not {str(encoding).upper()} throughout") from None
    except etree.XMLSyntaxError as error:
        cause = re.sub(r",? line \d+, column \d+$|,? use XML_PARSE_HUGE.*", "", error.msg or "").strip()
        raise Refusal(f"{source}, line {error.lineno}: is not well-formed XML: {cause}") from None
    has_doctype = getattr(root.getroottree().docinfo, "doctype", "")
    if has_doctype and (len(parser.error_log) or _ENTITY.search(etree.tostring(root))):
        raise Refusal(f"{source}: refers to an XML entity, and entities are never expanded; write its text out")
    for element in root.iter():
        if "}" in (tag := element.tag):
            element.tag = tag.rpartition("}")[2]
    return root
