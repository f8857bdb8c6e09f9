import pytest

from coulisse.api import ConfigError
from coulisse_fix.profile import PASSWORD_VARIABLE, Profile, read_password
from support.fix_text import settings

DICTIONARY = """<fix><fields>
<field number="354" name="EncodedTextLen" type="LENGTH"/><field number="355" name="EncodedText" type="DATA"/>
<field number="78" name="NoAllocs" type="NUMINGROUP"/>
</fields></fix>"""


@pytest.fixture(autouse=True)
def no_password_in_the_environment(monkeypatch):
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)


def profile(folder, dictionary=DICTIONARY, **table):
    (folder / "broker.xml").write_text(dictionary)
    paths = {"dictionary": str(folder / "broker.xml"), "store": str(folder / "store")}
    return Profile(settings(**paths | table), "DESK")


def test_the_environments_password_outranks_the_files(tmp_path, monkeypatch):
    (tmp_path / "secret").write_bytes(b"\xef\xbb\xbffrom file\r\n")
    assert read_password(str(tmp_path / "secret")) == "from file"
    monkeypatch.setenv(PASSWORD_VARIABLE, "from environment")
    assert read_password(str(tmp_path / "secret")) == "from environment"


@pytest.mark.parametrize("content", [None, "", "hunter2\x01141=Y", "hunter2\nmore", "hunter2" * 200])
def test_no_error_about_a_password_quotes_it(tmp_path, content):
    if content is not None:
        (tmp_path / "hunter2").write_text(content)
    with pytest.raises(ConfigError, match="password") as refusal:
        read_password(str(tmp_path / "hunter2"))
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("tag", [78, 354, 355])
def test_a_tag_cannot_be_mapped_to_a_field_that_governs_others(tmp_path, tag):
    with pytest.raises(ConfigError, match=f"field {tag}"):
        profile(tmp_path, tags={"note": tag})


@pytest.mark.parametrize("text", ["", "<fix>", "<html/>", "<fix><fields><field/></fields></fix>"])
def test_a_broken_dictionary_stops_the_start(tmp_path, text):
    with pytest.raises(ConfigError, match=r"broker\.xml"):
        profile(tmp_path, text)


def test_a_store_that_is_not_a_folder_stops_the_start(tmp_path):
    with pytest.raises(ConfigError, match=r"plugins\.fix\.store"):
        profile(tmp_path, store=str(tmp_path / "broker.xml"))


def test_sequence_numbers_never_start_again_unless_the_session_has_hours(tmp_path):
    assert profile(tmp_path).engine_settings()["NonStopSession"] == "Y"
    hours = {"StartTime": "05:00:00", "EndTime": "22:00:00"}
    assert profile(tmp_path, quickfix=hours).engine_settings().items() >= {
        *hours.items(),
        ("NonStopSession", "N"),
    }
