"""One entry under `phase` in DAMASK's material file."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar

from pydantic import Field, field_validator

from hcplast import crystal
from hcplast.case import Phase
from hcplast.errors import InputError
from hcplast.io.damask.plastic import Plastic, slip
from hcplast.io.schema import BadKeyError, Number, Positive, Section, key_path, number, one_of, validate
from hcplast.io.text import within
from hcplast.laws import Hooke

_ROOM_TEMPERATURE = 293.15  # K; DAMASK's temperature when it solves for none
_POWERS = {"T": 1, "T^2": 2, "T^3": 3, "T^4": 4}


class _Elastic(Section):
    UNUSED: ClassVar = (
        "references",
        "T_ref",
        *(f"{constant},{term}" for constant in crystal.ELASTIC_CONSTANTS["tI"] for term in _POWERS),
    )

    type: Annotated[str, one_of("Hooke")]
    C_11: Number | None = None
    C_12: Number | None = None
    C_13: Number | None = None
    C_33: Number | None = None
    C_44: Number | None = None
    C_66: Number | None = None

    @classmethod
    def screen(cls, data: dict[str, Any]) -> None:
        for key in data:
            if "," in key and key in cls.UNUSED:
                with within(key):
                    slope = number(data[key])
                with within("T_ref"):
                    matters = slope and number(data.get("T_ref")) != _ROOM_TEMPERATURE
                if matters:
                    raise BadKeyError(
                        key,
                        f"temperature-dependent constants are not modelled, and T_ref is not the {_ROOM_TEMPERATURE} K "
                        "at which DAMASK evaluates them; give the constants at the wanted temperature instead",
                    )


class _Mechanical(Section):
    UNUSED: ClassVar = ("output", "eigen")

    elastic: _Elastic
    plastic: Plastic | None = None

    @classmethod
    def screen(cls, data: dict[str, Any]) -> None:
        if data.get("eigen"):
            raise BadKeyError("eigen", "eigenstrains, such as thermal expansion, are not modelled")

    @field_validator("plastic", mode="before")
    @classmethod
    def _empty_is_none(cls, value: Any) -> Any:
        return value or None


class _Phase(Section):
    UNUSED: ClassVar = ("references", "rho", "thermal")
    REFUSED: ClassVar = {"damage": "damage is not modelled"}

    lattice: Annotated[str, one_of(*crystal.ELASTIC_CONSTANTS)]
    c_over_a: Positive | None = Field(None, alias="c/a")
    mechanical: _Mechanical

    @classmethod
    def screen(cls, data: dict[str, Any]) -> None:
        if isinstance(thermal := data.get("thermal"), dict) and thermal.get("source"):
            raise BadKeyError("thermal.source", "heat sources are not modelled")


def read_phase(name: str, data: Any) -> tuple[Phase, list[str]]:
    """The phase, and its keys that have no effect."""
    entry = validate(_Phase, data, "phase", name)
    place, plastic = key_path("phase", name), entry.mechanical.plastic
    unused = ["C_ij,T" if key.startswith("C_") else key for key in entry.unused()]

    given = entry.mechanical.elastic.model_dump(exclude={"type", "ignored"}, exclude_none=True)
    needed = crystal.ELASTIC_CONSTANTS[entry.lattice]
    for key in needed:
        if key not in given:
            raise InputError(f"{place}.mechanical.elastic.{key}: is missing; {entry.lattice} needs {', '.join(needed)}")
    unused += [key for key in given if key not in needed]
    with within(f"{place}.mechanical.elastic"):
        elasticity = Hooke(stiffness=crystal.stiffness(entry.lattice, **{key: given[key] for key in needed}))

    systems = None
    if plastic and plastic.slips:
        systems = slip(plastic, entry.lattice, entry.c_over_a, place)
    elif plastic:
        unused += [key for key, value in plastic.parameters.items() if value is not None]
    if entry.c_over_a is not None and (systems is None or entry.lattice != "hP"):
        unused.append("c/a")
    return Phase(name=name, elasticity=elasticity, slip=systems), unused
