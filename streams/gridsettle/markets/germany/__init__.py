"""Germany, and its four operators' platform netztransparenz.de."""
