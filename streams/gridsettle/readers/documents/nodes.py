"""An element whose children are asked for by any of their names, which move between versions."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from gridsettle.model.refusal import Refusal, quoted
from gridsettle.readers.containers.xml_tree import Element

T = TypeVar("T")


class Node:
    def __init__(self, element: Element, source: str) -> None:
        self.element, self.source = element, source
        self.line: int = element.sourceline or 0  # type: ignore[assignment]
        self._children: dict[str, list[Element]] = {}
        for child in element:
            self._children.setdefault(child.tag, []).append(child)

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.line}"

    def all(self, *names: str) -> Iterator["Node"]:
        return (Node(child, self.source) for name in names for child in self._children.get(name, ()))

    def child(self, *names: str) -> "Node | None":
        element = self._only(names)
        return None if element is None else Node(element, self.source)

    def text(self, *names: str) -> str | None:
        """The older documents put a value in the attribute v. A slash in a name goes down a level."""
        for name in names:
            outer, _, inner = name.partition("/")
            if (element := self._only((outer,))) is not None:
                if inner:
                    text = Node(element, self.source).text(inner)
                else:
                    text = (element.get("v") or element.text or "").strip()
                if text:
                    return text
        return None

    def read(self, parse: Callable[[str], T], *names: str) -> T:
        """Refuses an absent value, and one for which `parse` raises ValueError."""
        text = self.text(*names)
        try:
            if text is None:
                raise ValueError("is missing")
            return parse(text)
        except (ValueError, OverflowError) as error:
            name = next((name for name in names if name.partition("/")[0] in self._children), names[0])
            raise self.refusal(f"{name}: {error}") from None

    def coded(self, codes: Mapping[str, T], *names: str) -> T:
        def meaning(code: str) -> T:
            if code.upper() not in codes:
                raise ValueError(f"the code {quoted(code)} is unknown here; those read are {', '.join(codes)}")
            return codes[code.upper()]

        return self.read(meaning, *names)

    def refusal(self, cause: str) -> Refusal:
        return Refusal(f"{self.place}, {cause}")

    def _only(self, names: tuple[str, ...]) -> Element | None:
        for name in names:
            if found := self._children.get(name):
                if (
                    len(found) > 1
                    and len({(each.text, each.get("v"), len(each) and id(each)) for each in found}) > 1
                ):
                    raise self.refusal(f"{name}: is given twice")
                return found[0]
        return None
