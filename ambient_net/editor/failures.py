"""Errors, as the page reports them."""

import logging
from pathlib import Path

from ambient_net.errors import InputError, SetupError


def failure_in_words(error: Exception) -> str:
    """What the page says about an error. One that is not the user's or the machine's is logged too."""
    if isinstance(error, InputError):
        return str(InputError(error.cause, error.cure, error.file and Path(error.file).name, error.place))
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use a coarser grid or a smaller area."
    if isinstance(error, SetupError | OSError):
        return str(error)
    logging.getLogger(__name__).error("The editor met an unexpected error.", exc_info=error)
    return f"An unexpected error occurred ({type(error).__name__}). The terminal has the details. Your work is kept."
