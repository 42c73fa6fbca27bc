"""Cut a message that is too large for the broker into journal entries, and join them again."""

import base64
import hashlib
import json
from collections import defaultdict

from gridsettle.model.journal import Part
from gridsettle.model.outputs import JOURNAL, Published


def cut(message: Published, most_bytes: int) -> list[Published]:
    """The message itself, where it fits."""
    if len(whole := message.payload.encode()) <= most_bytes:
        return [message]
    # Half of a part leaves room for base64 and for its other fields.
    pieces = [whole[first : first + most_bytes // 2] for first in range(0, len(whole), most_bytes // 2)]
    digest, count = hashlib.sha256(whole).hexdigest(), len(pieces)
    return [
        Part(
            id=f"part/{digest[:20]}/{count}/{number}",
            topic=message.topic,
            digest=digest,
            number=number,
            count=count,
            base64=base64.b64encode(piece).decode(),
        ).published_on(JOURNAL)
        for number, piece in enumerate(pieces, 1)
    ]


class Joiner:
    def __init__(self) -> None:
        self._pieces: defaultdict[tuple[str, int], dict[int, bytes]] = defaultdict(dict)

    def read(self, topic: str, payload: bytes) -> Published | None:
        """None for a part, but for a message's last. Raises ValueError, KeyError or TypeError for a stranger."""
        fields = json.loads(payload)
        if topic != JOURNAL or not str(fields["id"]).startswith("part/"):
            return Published(topic, str(fields["id"]), int(fields["revision"]), payload.decode())
        part = Part.model_validate(fields)
        pieces = self._pieces[part.digest, part.count]
        pieces[part.number] = base64.b64decode(part.base64)
        if len(pieces) < part.count:
            return None
        del self._pieces[part.digest, part.count]
        return self.read(part.topic, b"".join(piece for _, piece in sorted(pieces.items())))
