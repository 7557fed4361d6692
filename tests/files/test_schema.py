"""The JSON Schema is a file of its own, so it is held to the tables that read a model."""

import json
import tomllib

import pytest
from jsonschema import Draft7Validator

from framestab.files.models import examples
from framestab.model.reading import entries as schema
from framestab.model.reading import law_entries as nonlinear
from framestab.model.reading import reader as reading
from framestab.model.reading import regular
from tests.models import SAMPLES, portal


@pytest.fixture
def published(run):
    return json.loads(run("schema").stdout)


def keys(table):
    return {field.alias or name for name, field in table.model_fields.items()}


def test_it_has_every_key(published):
    Draft7Validator.check_schema(published)
    tables, composite = published["definitions"], {"Ipos", "Ineg"}
    assert set(published["properties"]) == {"$schema", *reading._PARTS}
    assert set(tables["member"]["properties"]) == keys(schema.Member) | composite
    assert set(tables["section"]["properties"]) == keys(schema.Section) | composite
    assert set(tables["load"]["properties"]) == keys(schema.Load)
    assert set(tables["regular"]["properties"]) == keys(regular.Regular)
    forms = [form.get("properties", {}) for form in tables["connection"]["anyOf"]]
    laws = {form["model"]["const"]: set(form) - {"file"} for form in forms if "model" in form}
    assert laws == {name: keys(entry) for name, entry in nonlinear.ENTRIES.items()}


def test_it_accepts_the_examples_and_refuses_a_slip(published):
    validator = Draft7Validator(published)
    for path in [*examples().values(), *SAMPLES.glob("format-1/*.toml")]:
        validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))
    assert validator.is_valid(portal(start={"r": 1}))
    assert not validator.is_valid(portal(start={"r": 2}))
    assert not validator.is_valid(portal(strat="pinned"))
