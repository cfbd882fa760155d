"""Random numbers that belong to a pair, whichever task or worker draws them."""

from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from invopt.runtime.compiling import kernel


def pair_seeds(store_id: str, item_ids: NDArray[np.object_]) -> NDArray[np.uint64]:
    digests = (
        blake2b(f"{store_id}\0{item_id}".encode(), digest_size=8).digest() for item_id in item_ids
    )
    return np.frombuffer(b"".join(digests), "<u8").astype(np.uint64)


@kernel
def draw(seed: np.uint64, index: int, below: int) -> np.int64:
    """The `index`th number of the seed's SplitMix64 stream, as a whole number under `below`."""
    bits = seed + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) % np.uint64(below))
