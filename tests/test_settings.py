import pytest

from invopt.domain.settings.load import load_settings
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_config_file_wins_over_the_data_folder(tmp_path, encoding):
    (tmp_path / "invopt.toml").write_text("[costs]\r\norder_line = 2 # €", encoding=encoding)
    (tmp_path / "other.toml").write_text("[costs]\nfull_stockout = 7")
    assert load_settings(None, Location.of(tmp_path)).costs.order_line == 2
    costs = load_settings(tmp_path / "other.toml", Location.of(tmp_path)).costs
    assert (costs.order_line, costs.full_stockout) == (1, 7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[costs]\norder_lines = 1",
            "costs: unknown key 'order_lines'. Did you mean 'order_line'?",
        ),
        ("[cost]\norder_line = 1", "Did you mean 'costs'?"),
        (
            "[costs]\nholding_rate = -1",
            "costs.holding_rate: Input should be greater than 0, not -1",
        ),
        ("[costs]\nholding_rate = nan", "finite"),
        ("[costs]\nholding_rate = 0,25", "line 2"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InvoptError, match=r"mine\.toml") as error:
        load_settings(tmp_path / "mine.toml")
    assert message in str(error.value)
