import pydantic
import pytest

from gridnut import InputError, Parameters


def test_changes_come_as_dotted_keys_tables_or_text():
    changed = Parameters().updated(
        {
            "hydrology.m_mm": "20",
            "stands": {"canopy_growth": "false", "degree_days": "none"},
            "nutrients.n.peat_content": "[0.1, 0.2, 0.3, 0.4, 0.5]",
        }
    )
    assert changed.hydrology.m_mm == 20
    assert changed.stands.canopy_growth is False
    assert changed.nutrients.n.peat_content == (0.1, 0.2, 0.3, 0.4, 0.5)
    assert changed.nutrients.p == Parameters().nutrients.p


def test_stored_parameters_come_back_the_same():
    changed = Parameters.of({"soils.peat.porosity": 0.85, "hydrology.snow": "inca"})
    assert Parameters.of(changed.model_dump(mode="json")) == changed


def test_all_problems_are_listed_with_their_keys():
    wrong = {"m_mm": 3, "hydrology.snow": "deep", "soils.fine.wilting_point": 0.9, "snow.x": 1}
    with pytest.raises(InputError) as refused:
        Parameters.of(wrong)
    assert len(refused.value.problems) == 4
    for words in ("Did you mean 'hydrology.m_mm'", "'spafhy' or 'inca'", "soils.fine"):
        assert words in str(refused.value)


@pytest.mark.parametrize("value", ["nan", "inf", "__import__('os')", ""])
def test_a_number_must_be_one(value):
    with pytest.raises(InputError, match="m_mm"):
        Parameters.of({"hydrology.m_mm": value})


def test_parameters_are_frozen():
    with pytest.raises(pydantic.ValidationError):
        Parameters().hydrology.m_mm = 1


def test_a_method_brings_its_defaults_but_what_was_set_stays():
    paper = Parameters().updated({"snow.melt_mm_c": 3.3}).updated({"method": "paper"})
    assert (paper.hydrology.m_mm, paper.snow.melt_mm_c) == (26, 3.3)
    assert paper.updated({"method": "boreal"}) == Parameters().updated({"snow.melt_mm_c": 3.3})
    assert Parameters(method="paper") == Parameters().updated({"method": "paper"})
