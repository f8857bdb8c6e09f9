import json
from random import Random

from msgspec import inspect

from coulisse.errors import InvalidMessage
from coulisse.messages.codec import INPUTS, Codec, encode
from support.mutation import garbled, mutated

CODEC = Codec()
PLAIN = {
    inspect.StrType: "202603",
    inspect.IntType: 1,
    inspect.FloatType: 1,
    inspect.DecimalType: "0.5",
    inspect.BoolType: True,
    inspect.DateType: "2026-03-02",
    inspect.DateTimeType: "2026-03-02T10:00:00",
}


def example(random, kind):
    """A value of the right shape, with some of its optional fields."""
    match kind:
        case inspect.Metadata():
            return example(random, kind.type)
        case inspect.UnionType():
            return example(random, random.choice(kind.types))
        case inspect.StructType():
            fields = [field for field in kind.fields if field.required or random.random() < 0.5]
            tag = {kind.tag_field: kind.tag} if kind.tag_field else {}
            return tag | {field.encode_name: example(random, field.type) for field in fields}
        case inspect.LiteralType():
            return random.choice(kind.values)
        case inspect.CollectionType():
            return [example(random, kind.item_type) for _ in range(2)]
        case inspect.DictType():
            return {"key": example(random, kind.value_type)}
    return PLAIN.get(type(kind))


def test_a_spoilt_message_is_refused_briefly_or_reads_back_as_itself():
    random, shapes = Random(1), inspect.multi_type_info(INPUTS)
    examples = [example(random, shape) for shape in shapes for _ in range(30)]
    read, refusals = set(), []
    for sound in examples * 3:
        data = json.dumps(mutated(random, sound, examples), default=str).encode()
        try:
            message = CODEC.decode_input(garbled(random, data) if random.random() < 0.2 else data)
        except InvalidMessage as error:
            refusals.append(str(error))
        else:
            assert CODEC.decode_input(encode(message)) == message
            read.add(type(message))
    assert len(read) > len(INPUTS) / 2
    assert 0 < max(map(len, refusals)) < 1000
