import pytest

from coulisse.api import ConfigError
from support.fix_text import settings


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"version": "4.2"}, "version"),
        ({"sender_comp_id": "../DESK"}, "sender_comp_id"),
        ({"sender_comp_id": ["D", "D"]}, "D is given twice"),
        ({"accounts": {"A": "x\x0138=9"}}, "printable ASCII"),
        ({"order_fields": {"528": "A\n"}}, "printable ASCII"),
        ({"order_fields": {"Capacity": "A"}}, "numbers of FIX fields"),
        ({"order_fields": {"38": "1"}}, "field 38 cannot be mapped"),
        ({"logon_fields": {"554": "x"}}, "field 554 cannot be mapped"),
        ({"tags": {"price": 44}}, "field 44 cannot be mapped"),
        ({"tags": {"to": 56}}, "field 56 cannot be mapped"),
        ({"tags": {"a": 20001}, "order_fields": {"20001": "x"}}, "20001 is given twice"),
        ({"header_fields": {"34": "1"}}, "not 34"),
        ({"class": {"fce": {}}}, "capitals"),
        ({"class": {"FCE": {"symbol": "X"}, "MFC": {"symbol": "X"}}}, "X is given twice"),
        ({"security_ids": {"FCE": "1"}}, "not an instrument"),
        ({"security_ids": {"FCE-202603": "1", "FCE-202606": "1"}}, "1 is given twice"),
        ({"security_ids": {"FCE-202603": "1", "fce-202603": "2"}}, "FCE-202603 is given twice"),
        ({"quickfix": {"PersistMessages": True}}, "cannot be set"),
        ({"quickfix": {"starttime": "06:00:00"}}, "`StartTime`"),
    ],
)
def test_a_setting_that_could_send_something_else_than_was_meant_is_refused(table, cause):
    with pytest.raises(ConfigError, match=cause):
        settings(**table)


def test_a_password_in_the_table_is_refused_without_being_quoted():
    with pytest.raises(ConfigError, match="`password_file`") as refusal:
        settings(password="hunter2")
    assert "hunter2" not in str(refusal.value)


def test_each_shard_has_a_session_of_its_own():
    assert settings(sender_comp_id=["D0", "D1"]).sender(1, 2) == "D1"
    with pytest.raises(ConfigError, match="one id for each shard"):
        settings().sender(0, 2)
