"""The handlers that turn messages into stored facts, and changed periods into records. They know no broker."""
