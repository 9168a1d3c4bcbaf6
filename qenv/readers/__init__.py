"""Reading users' item banks and recorded answers. docs/banks.md lists the layouts and limits."""

from qenv.readers.banks import read_bank
from qenv.readers.responses import Responses, read_responses

__all__ = ["Responses", "read_bank", "read_responses"]
