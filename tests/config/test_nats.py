import pytest

from coulisse.config.deployment import load_config
from coulisse.config.nats import NatsSettings
from coulisse.errors import ConfigError

SECRET = "hunter2secret"


@pytest.mark.parametrize(
    "url", ["nats://a:1,nats://b:2", "nats://a:1 , nats://b:2", ("nats://a:1", "nats://b:2")]
)
def test_a_cluster_is_a_list_or_text_with_commas(url):
    assert NatsSettings(url=url).urls == ["nats://a:1", "nats://b:2"]


@pytest.mark.parametrize(
    "table",
    [
        {"password": SECRET},
        {"token": SECRET},
        {"url": f"nats://ann:{SECRET}@host:4222"},
        {"url": f"nats://ann:a@b,{SECRET}@host:4222,tls://{SECRET}@other"},
        {"url": f"ann:{SECRET}@host"},
    ],
)
def test_a_configuration_shows_no_secret(table):
    assert SECRET not in repr(load_config({"nats": table}))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"url": f"http://ann:{SECRET}@host"}, "must look like"),
        ({"url": f"nats://ann:{SECRET}"}, "must look like"),
        ({"url": []}, "must look like"),
        ({"password": SECRET, "password_file": "file"}, "not both"),
        ({"pasword": SECRET}, "nearest valid one is `password`"),
        ({"inbox_prefix": "replies"}, "_INBOX.NAME"),
    ],
)
def test_a_mistake_is_named_without_quoting_a_secret(table, words):
    with pytest.raises(ConfigError, match=words) as caught:
        load_config({"nats": table})
    assert SECRET not in str(caught.value)


def test_an_empty_variable_is_no_setting_and_a_bad_one_is_an_error():
    settings = NatsSettings(user="ann")
    assert settings.with_environment({"COULISSE_NATS_USER": ""}).user == "ann"
    with pytest.raises(ConfigError, match="COULISSE_NATS_"):
        settings.with_environment({"COULISSE_NATS_URL": "ftp://host"})
