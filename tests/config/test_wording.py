import pytest

from coulisse.config.deployment import load_config
from coulisse.errors import ConfigError, InvalidMessage
from coulisse.messages.codec import Codec


def test_a_name_that_cannot_stand_in_a_subject_is_explained_in_words():
    with pytest.raises(ConfigError, match=r"`name`.*subject token"):
        load_config({"name": "my desk"})
    with pytest.raises(InvalidMessage, match=r"subject token.*`account`"):
        Codec().convert_input({"type": "control.kill", "account": "my desk"})
