"""A program that was written against a release keeps working: nothing public is withdrawn or changed."""

from tests.integration.compatibility.surface import V1, surface


def test_all_that_the_first_release_offered_is_still_there():
    promised = set((V1 / "surface.txt").read_text().splitlines())
    assert {fact.split()[0] for fact in promised} >= {"python", "command", "variable", "json", "csv", "metric", "wire"}
    assert sorted(promised - surface()) == []
