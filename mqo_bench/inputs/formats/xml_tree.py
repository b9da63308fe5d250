"""The one XML parser. Names lose their namespace prefix and their capitals, and entities are refused."""

from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from mqo_bench.errors import InputError
from mqo_bench.inputs.formats.text import Text


def root_of(text: Text) -> Element:
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")

    def local(name: str) -> str:
        return name.rpartition(":")[2].lower()

    def start(name: str, attributes: dict[str, str]) -> None:
        builder.start(local(name), {key.lower(): value for key, value in attributes.items()})

    def refuse_entity(*_: object) -> None:
        raise InputError("XML entities are not accepted")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda name: builder.end(local(name))
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entity
    content = text.data.lstrip()  # nothing may come before an XML declaration
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        place = len(text.data) - len(content) + max(0, parser.ErrorByteIndex)
        raise text.error(place, f"the XML is cut short or not valid: {expat.ErrorString(error.code)}") from None
    return builder.close()


def required(element: Element, attribute: str) -> str:
    if attribute not in element.attrib:
        raise InputError(f"a <{element.tag}> has no {attribute}")
    return element.attrib[attribute]
