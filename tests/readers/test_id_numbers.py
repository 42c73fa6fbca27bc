import random

import pytest

from gridsettle.model import arrays
from gridsettle.readers.id_numbers import Numbering


@pytest.mark.parametrize("seed", range(4))
def test_ids_are_numbered_on_first_sight_in_any_order_and_company(seed):
    chance = random.Random(seed)
    alike = [f"5713131{number:011}" for number in range(3000)]
    ids = alike + [f"{'ø' * (number % 30)}{number}" for number in range(3000)]
    numbering, expected = Numbering(), {}
    gapped = [name for name in ids if chance.random() < 0.995]
    for batch in (alike[:700], [], chance.choices(ids, k=500), gapped, ids, alike, chance.choices(ids, k=9000)):
        numbers = numbering.numbers(arrays.from_texts(["cut off", *batch])[1:])
        assert numbers.tolist() == [expected.setdefault(name, len(expected)) for name in batch]
    assert [numbering[number] for number in range(len(numbering))] == list(expected)
