import json
from decimal import Decimal

from coulisse.messages.events import MessageInvalid
from coulisse.messages.queries import AnswerStrikes
from coulisse.service.replies import ENVELOPE_BYTES, encode_reply


def test_the_pages_of_an_answer_fit_and_join_up_to_the_whole():
    strikes, adjusted = [Decimal(n) for n in range(300)], [f"S-{n}-V1" for n in range(100)]
    answer = AnswerStrikes(
        ts=None, shard=0, cause=1, code="S", month="202606", strikes=strikes, adjusted=adjusted
    )
    pages = [{"next": "0"}]
    while "next" in pages[-1]:
        data = encode_reply(answer, int(pages[-1]["next"]), 2, 400)
        assert len(data) <= 400 + ENVELOPE_BYTES
        pages.append(json.loads(data))
    assert [Decimal(strike) for page in pages[1:] for strike in page["strikes"]] == strikes
    assert [name for page in pages[1:] for name in page["adjusted"]] == adjusted
    assert {(page["class"], page["shards"]) for page in pages[1:]} == {("S", 2)}


def test_an_answer_that_cannot_be_cut_is_refused_in_words():
    reply = json.loads(encode_reply(MessageInvalid(ts=None, shard=0, cause=1, text="x" * 999), 0, 1, 400))
    assert "max_payload" in reply["text"]
