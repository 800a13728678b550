import heapq

import numpy as np
import pytest

from bbtemplate._search.batch.array_heap import ArrayHeap
from bbtemplate._search.block import Block

KEYS = {
    "distinct": lambda rng, n: rng.normal(size=n),
    "tied": lambda rng, n: rng.choice([-np.inf, -2, -0.0, 0.0, 1, np.inf], size=n),
    "an ulp apart": lambda rng, n: rng.choice([-1, 1]) * (1 + rng.integers(50, size=n) * 2.0**-52),
}


@pytest.mark.parametrize("paged", [False, True])
@pytest.mark.parametrize("keys", KEYS)
def test_the_array_heap_pops_what_heapq_pops(keys, paged, monkeypatch):
    if paged:
        monkeypatch.setattr("bbtemplate._search.batch.task_table._MOST_BYTES_COPIED", 0)
    rng, heap, oracle, pushed = np.random.default_rng(0), ArrayHeap(), [], 0
    for turn in range(400):
        count = int(2 ** rng.uniform(0, 10))
        if rng.random() < 0.7 - turn / 1000 or not oracle:
            bounds, ids = KEYS[keys](rng, count), np.arange(pushed, pushed := pushed + count)
            heap.push(bounds, Block(np.stack([ids, -ids], axis=1), bounds, ids % 7, ids))
            for item in zip(bounds.tolist(), (-ids).tolist(), strict=True):
                heapq.heappush(oracle, item)
        else:
            assert heap.lowest_key() == heap.lowest_bound() == oracle[0][0]
            popped, block = heap.pop(count)
            assert (popped == block.bounds).all()
            expected = [heapq.heappop(oracle) for _ in range(min(count, len(oracle)))]
            assert sorted(zip(block.bounds, block.tasks[:, 1], strict=True)) == expected
            assert (block.depths == block.ids % 7).all()
        assert len(heap) == len(oracle)
        if turn % 50 == 0:
            held = [task for block in heap.blocks() for task in block.tasks[:, 1]]
            assert sorted(held) == sorted(task for _, task in oracle)
