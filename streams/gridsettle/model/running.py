"""The period under way, as the API and the topic `running` give it."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

RUNNING = "running"

_HEARD = "From 0 to 1: the share of the meters that are read, for the period or a part of it; null without meters"


class _Figures(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, json_schema_serialization_defaults_required=True)


class Position(_Figures):
    """What has been metered so far, against the schedules and activations of the whole period."""

    brp: str
    imbalance_mwh: str = Field(description="If no more came; positive when long")
    production_mwh: str
    consumption_mwh: str
    scheduled_mwh: str = Field(description="Bought less sold")
    activated_mwh: str = Field(description="Up less down")
    share_heard: str | None = Field(description=_HEARD)
    missing_meters: int = Field(description="Meters not read for all of the period")


class Running(_Figures):
    """An estimate of the period under way. It is no revision of a record, and is never posted or billed."""

    area: str
    start: str
    end: str
    as_of: str = Field(description="When it was worked out. An area's newest message replaces all before it")
    status: Literal["estimate"] = "estimate"
    currency: str
    direction: str | None = Field(description="short, long or balanced; null where it is not known")
    price_short: str | None
    price_long: str | None
    day_ahead_price: str | None
    lacks: str | None = Field(description="Why there is no price yet")
    share_heard: str | None = Field(description=_HEARD)
    positions: list[Position]
