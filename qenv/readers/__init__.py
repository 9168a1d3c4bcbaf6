"""Reading users' item banks and recorded answers. See docs/reference/files.md."""

from qenv.readers.banks import read_bank
from qenv.readers.responses import Responses, read_responses

__all__ = ["Responses", "read_bank", "read_responses"]
