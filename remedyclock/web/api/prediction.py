"""The predicted signal on a case."""

from typing import Annotated

from fastapi import APIRouter, Path

from remedyclock.prediction.results import CasePrediction
from remedyclock.web.context import Service

router = APIRouter(tags=["clocks"])

NoticeName = Annotated[str, Path(description="The notice's name.")]


@router.get("/predictions/{notice:path}", response_description="The levels, path and ranking.")
def get_prediction(runtime: Service, notice: NoticeName) -> CasePrediction:
    """Predict the signal at a case's victim, and rank our stations if its source is in doubt.

    The model is Longley-Rice, checked against NTIA's program and not against measurements.
    A prediction changes no verdict. To name a station, post a notice that supersedes `event`.
    """
    from remedyclock.prediction.cases import predict_notice

    return predict_notice(runtime, notice)
