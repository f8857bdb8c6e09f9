import pytest

from coulisse.config.secrets import read_secret
from coulisse.errors import ConfigError


def test_a_secret_loses_only_a_byte_order_mark_and_its_line_break(tmp_path):
    (tmp_path / "secret").write_bytes(b"\xef\xbb\xbf pass word \r\n")
    assert read_secret(str(tmp_path / "secret"), "a.b") == " pass word "


@pytest.mark.parametrize("path", ["hunter2", "~hunter2/x", "hunter2\x00", "hunter2" * 1000], ids=len)
def test_a_path_that_cannot_be_read_names_the_setting_and_is_not_quoted(path):
    with pytest.raises(ConfigError, match=r"`a\.b` cannot be read") as caught:
        read_secret(path, "a.b")
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(("content", "cause"), [(b" \n", "an empty file"), (b"\xff\xfe", "UTF-8")])
def test_a_file_with_no_text_is_refused(tmp_path, content, cause):
    (tmp_path / "secret").write_bytes(content)
    with pytest.raises(ConfigError, match=cause):
        read_secret(str(tmp_path / "secret"), "a.b")
