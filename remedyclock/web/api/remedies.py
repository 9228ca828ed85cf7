"""The remedies of a case."""

from typing import Annotated

from fastapi import APIRouter, Path

from remedyclock.planning.remedies import find_remedies
from remedyclock.planning.remedy_results import Remedies
from remedyclock.web.context import Service

router = APIRouter(tags=["clocks"])

NoticeName = Annotated[str, Path(description="The notice's name.")]


# Not under /cases/, where it would hide a case whose name ends in "/remedies".
@router.get("/remedies/{notice:path}", response_description="The remedies, simplest first.")
def list_remedies(runtime: Service, notice: NoticeName) -> Remedies:
    """Work out the least change of each kind that would end a running case of ours.

    Nothing is stored. For any other case the list is empty, and `notes` says why.
    """
    return find_remedies(runtime, notice)
