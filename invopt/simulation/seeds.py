"""Random numbers that belong to a pair, whichever task or worker draws them."""

from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from invopt.runtime.compiling import kernel


def pair_seeds(store_id: str, item_ids: NDArray[np.object_]) -> NDArray[np.uint64]:
    """A seed for each pair, which depends on its two ids alone.

    Args:
        store_id, item_ids: As the input spells them.
    """
    digests = (
        blake2b(f"{store_id}\0{item_id}".encode(), digest_size=8).digest() for item_id in item_ids
    )
    return np.frombuffer(b"".join(digests), "<u8").astype(np.uint64)


@kernel
def draw(seed: np.uint64, index: int, below: int) -> np.int64:
    """A whole number from a SplitMix64 stream (Steele, Lea and Flood 2014).

    Args:
        seed: Names the stream.
        index: The place in it, from 0.
        below: The result is less than this.
    """
    bits = seed + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) % np.uint64(below))
