"""How a class is described as a named kind of record, with explicit fields."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any

from bootstrap_econ.results.storage.archive import NewerError

REQUIRED: Any = object()


@dataclass(frozen=True)
class Field:
    """
    One stored field.

    Attributes
    ----------
    attribute : str
        The attribute that holds it in today's class.
    default : optional
        Its value in the files that were written before it existed.
    write : callable, optional
        Returns what to store, given the whole object, if that is not the attribute as it is.
    read : callable, optional
        Returns the attribute, given what was stored.
    """

    attribute: str
    default: Any = REQUIRED
    write: Callable[[Any], Any] | None = None
    read: Callable[[Any], Any] | None = None


def if_computed(attribute: str) -> Field:
    """Return the field of a cached property, which is stored only if it has been computed."""
    return Field(attribute, None, lambda item: vars(item).get(attribute))


class Kind:
    """
    A kind of record. Its name and its fields' names are part of the format, and never change.

    Parameters
    ----------
    name : str
    cls : dataclass
    simple : str
        The attributes that are stored as they are. A leading underscore is dropped from a name.
    left_out : mapping, optional
        The attributes that are not stored, with what takes their place.
    **fields : Field
        The other fields, by their stored names.
    """

    def __init__(
        self,
        name: str,
        cls: Any,
        simple: str = "",
        left_out: Mapping[str, Any] | None = None,
        **fields: Field,
    ) -> None:
        self.name, self.cls, self.left_out = name, cls, dict(left_out or {})
        self.fields = {word.lstrip("_"): Field(word) for word in simple.split()} | fields

    def split(self, item: Any) -> dict[str, Any]:
        """Return an object's fields."""
        return {
            name: field.write(item) if field.write else getattr(item, field.attribute)
            for name, field in self.fields.items()
        }

    def join(self, stored: Mapping[str, Any]) -> Any:
        """Return the object that has these fields."""
        # A field that is not understood may change what the others mean, so it is not ignored.
        if unknown := sorted(stored.keys() - self.fields.keys()):
            raise NewerError(f"the field {unknown[0]!r} in a record of kind {self.name!r}")
        values = {name: copy(value) for name, value in self.left_out.items()}
        for name, field in self.fields.items():
            if (value := stored.get(name, field.default)) is REQUIRED:
                raise ValueError(f"a record of kind {self.name!r} lacks the field {name!r}")
            values[field.attribute] = field.read(value) if field.read else value
        return self.build(values)

    def build(self, values: dict[str, Any]) -> Any:
        """Return the object with these attributes. Those that it does not declare are cached."""
        declared = [field.name for field in dataclasses.fields(self.cls) if field.init]
        item = self.cls(**{name: values.pop(name) for name in declared if name in values})
        vars(item).update({name: value for name, value in values.items() if value is not None})
        return item
