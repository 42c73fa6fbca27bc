"""The frame that a Schema Registry's serializers put before a message: a zero byte, and four of a schema's id."""

_FRAME_BYTES = 5


def unframed(payload: bytes) -> bytes:
    """No JSON text begins with a zero byte, so a payload without a frame is given back as it is."""
    return payload[_FRAME_BYTES:] if len(payload) >= _FRAME_BYTES and not payload[0] else payload
