"""State that many processes change without locks and that no crash can tear.

A ledger is a folder of numbered JSON files, each a whole state; the highest number is in force.
A writer creates the next number only if it is still free, and otherwise starts over.
"""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import BaseModel, ValidationError

from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

State = TypeVar("State", bound=BaseModel)

# For a listing to show the entry that a rival has just made.
UNSEEN_DELAYS_SECONDS = [0.1, 0.5, 2.0, 5.0]


@dataclass(frozen=True)
class Ledger(Generic[State]):
    folder: Location
    model: type[State]

    def read(self) -> State:
        return self._newest()[1]

    def update(self, change: Callable[[State], None]) -> State:
        """Let `change` edit the state in place, as often as it takes, and return the result."""
        refusals: Counter[int] = Counter()
        while True:
            number, before = self._newest()
            state = before.model_copy(deep=True)
            change(state)
            if state == before:
                return state
            entry = self.folder / f"{number + 1:08d}.json"
            try:
                entry.write_bytes(state.model_dump_json(indent=1).encode(), exclusive=True)
                return state
            except FileExistsError:
                if refusals[number] > len(UNSEEN_DELAYS_SECONDS):
                    raise InvoptError(
                        f"{entry}: the storage says that it exists, but does not list it. Repeat "
                        "the command. If that fails too, check that the storage supports "
                        "conditional writes and consistent listings."
                    ) from None
                time.sleep([0, *UNSEEN_DELAYS_SECONDS][refusals[number]])
                refusals[number] += 1

    def _newest(self) -> tuple[int, State]:
        entries = [file for file in self.folder.children() if file.name[:-5].isdigit()]
        if not entries:
            return 0, self.model()
        try:
            return int(entries[-1].name[:-5]), self.model.model_validate_json(
                entries[-1].read_bytes()
            )
        except ValidationError:
            raise InvoptError(
                f"{entries[-1]}: damaged. Restore it from a backup, or delete it to return to the "
                "state before it."
            ) from None
