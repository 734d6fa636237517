"""Measures JSON text before a parser builds anything from it."""

from solver_core.kernels.arrays import Bytes
from solver_core.kernels.jit import kernel

QUOTE, BACKSLASH, COMMA, COLON, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT = b'"\\,:[]{}'


@kernel
def measure_json(text: Bytes, most_depth: int) -> tuple[int, int, int]:
    """Where the nesting first passes `most_depth`, or -1; about how many values there are; and how many keys."""
    depth = values = keys = 0
    in_string = escaped = False
    for position in range(len(text)):
        byte = text[position]
        if in_string:
            in_string = escaped or byte != QUOTE
            escaped = not escaped and byte == BACKSLASH
        elif byte == QUOTE:
            in_string = True
        elif byte == COMMA:
            values += 1
        elif byte == COLON:
            keys += 1
        elif byte == OPEN_LIST or byte == OPEN_OBJECT:
            depth += 1
            values += 1
            if depth > most_depth:
                return position, values, keys
        elif byte == CLOSE_LIST or byte == CLOSE_OBJECT:
            depth -= 1
    return -1, values, keys
