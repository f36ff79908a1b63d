"""The settings model as a list of dotted keys."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

ANY_NAME = "NAME"


@dataclass(frozen=True)
class Key:
    """One setting. `ANY_NAME` in its path stands for a name or position that the user picks."""

    path: tuple[str, ...]
    field: FieldInfo


def keys(model: type[BaseModel], prefix: tuple[str, ...] = ()) -> Iterator[Key]:
    for name, field in model.model_fields.items():
        path = (*prefix, field.alias or name)
        sections = list(_sections(field.annotation, path))
        if not sections:
            yield Key(path, field)
        for section_path, section in sections:
            yield from keys(section, section_path)


def _sections(
    annotation: Any, path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], type[BaseModel]]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield path, annotation
        return
    inner = (*path, ANY_NAME) if get_origin(annotation) in (dict, list, tuple) else path
    for argument in get_args(annotation):
        yield from _sections(argument, inner)
