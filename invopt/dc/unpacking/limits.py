"""The items to unpack when the small-parts line has only so many slots or picks.

A 0-1 knapsack with a cardinality limit: maximise Σ g x subject to Σ x ≤ K and Σ p x ≤ P, for gains
g, picks p, K slots and P picks a day. Lagrangian prices λ of a pick and μ of a slot give each item
a reduced gain r = g − λ p − μ. The search starts from the items with r > 0, and any choice gains

    λ P + μ K + Σ max(r, 0)  −  Σ |r| over the items reversed  −  λ, μ × unused picks, slots.

The first part is an upper bound, so the rest prunes a dynamic program over the reversals. That
is exact while its states fit _MOST_STATES. They may not where many items gain the same for a pick,
which is the subset-sum problem; it then goes on as a beam search.
"""

import numpy as np
from numpy.typing import NDArray

from invopt.domain.settings.unpacking import UnpackingSettings

Values = NDArray[np.float64]

_ROUNDING = 1e-12  # relative
_MOST_STATES = 5000  # partial choices kept; heuristic: an item then takes about a millisecond
# Heuristics: the beam search ends this near the upper bound, or after so many items without a gain.
_BEAM_GAP = 1e-6
_BEAM_PATIENCE = 500


def choose_items(gain: Values, picks: Values, settings: UnpackingSettings) -> NDArray[np.bool_]:
    """Mark the items that together gain most within the limits. `gain` is in falling order."""
    slots = len(gain) if settings.slots is None else settings.slots
    most_picks = np.inf if settings.picks_per_day is None else settings.picks_per_day
    most_picks *= 1 + _ROUNDING  # so that items which fill the line exactly are not refused
    candidates = np.flatnonzero((gain > 0) & (picks <= most_picks))
    chosen = np.zeros(len(gain), np.bool_)
    if picks[candidates[:slots]].sum() <= most_picks:
        chosen[candidates[:slots]] = True
    else:
        knapsack = _Knapsack(gain[candidates], picks[candidates], slots, most_picks)
        chosen[candidates] = knapsack.solve()
    return chosen


class _Knapsack:
    """`pick_price` is λ, found by bisection; `slot_price` is μ and `margin` is |r|."""

    def __init__(self, gain: Values, picks: Values, slots: int, most_picks: float) -> None:
        self.gain, self.picks, self.slots, self.most_picks = gain, picks, slots, most_picks
        low, high = 0.0, 2 * (gain[picks > 0] / picks[picks > 0]).max()
        while low < (middle := (low + high) / 2) < high:
            fits = picks @ self._relaxed(middle)[0] <= most_picks
            low, high = (low, middle) if fits else (middle, high)
        self.pick_price = high
        self.start, self.slot_price = self._relaxed(high)
        reduced = gain - self.pick_price * picks - self.slot_price
        self.margin = np.abs(reduced)
        self.bound = self.pick_price * most_picks + self.slot_price * slots + reduced @ self.start
        self.chosen = self.start
        self.exact = True  # until states are dropped

    def solve(self) -> NDArray[np.bool_]:
        # Ordering by |r| / p works best where only picks bind; by |r|, where slots bind too.
        margin_a_pick = self.margin / np.maximum(self.picks, 1e-12 * self.most_picks + 1e-100)
        for key in (margin_a_pick, self.margin):
            order = np.argsort(key, kind="stable")
            order = order[self.margin[order] < self._gap()]
            self._search(order, np.minimum.accumulate(margin_a_pick[order][::-1])[::-1])
            if self.exact:
                break
        return self.chosen

    def _relaxed(self, pick_price: float) -> tuple[NDArray[np.bool_], float]:
        """The items with r > 0 at this λ and the least μ that keeps them to K slots; and that μ."""
        net = self.gain - pick_price * self.picks
        left_out = np.argsort(-net, kind="stable")[self.slots :]
        taken = net > 0
        taken[left_out] = False
        return taken, net[left_out].max(initial=0)

    def _gap(self) -> float:
        return self.bound * (1 - (_ROUNDING if self.exact else _BEAM_GAP)) - self.gain @ self.chosen

    def _search(self, order: NDArray[np.intp], least_a_pick: Values) -> None:
        """Dynamic programming over the items in `order`, each kept as it starts or reversed.

        A state is a column: slots used, picks used, gain, and the margins given up.
        """
        start = self.start
        states = np.array([[start.sum()], [self.picks @ start], [self.gain @ start], [0]])
        origins, trail, last_gain = np.zeros(1, np.int32), [], 0
        for step, item in enumerate(order):
            if self.margin[item] >= self._gap():  # no better choice reverses it
                continue
            # Picks over the limit must be shed, and those under it filled or left unused.
            over, rate = states[1] - self.most_picks, least_a_pick[step]
            loss = states[3] + np.where(over > 0, rate, -min(rate, self.pick_price)) * over
            alive = np.flatnonzero(loss < self._gap())
            if not len(alive) or (not self.exact and step > last_gain + _BEAM_PATIENCE):
                return
            if len(alive) > _MOST_STATES:
                self.exact = False
                misfit = self.slot_price * np.abs(states[0] - self.slots)
                misfit += 1e-6 * self.pick_price * np.abs(over)  # breaks ties
                alive = alive[np.argsort((loss + misfit)[alive], kind="stable")[:_MOST_STATES]]
            trail.append((item, origins[alive]))
            sign = -1 if start[item] else 1
            reversal = [sign, sign * self.picks[item], sign * self.gain[item], self.margin[item]]
            states = np.hstack([states[:, alive], states[:, alive] + np.array(reversal)[:, None]])

            fitting = states[2] * (states[0] <= self.slots) * (states[1] <= self.most_picks)
            if fitting.max() > self.gain @ self.chosen * (1 + _ROUNDING):
                self.chosen, state, last_gain = start.copy(), int(fitting.argmax()), step
                for earlier, before in reversed(trail):
                    is_reversed, kept = divmod(state, len(before))
                    self.chosen[earlier] ^= bool(is_reversed)
                    state = int(before[kept])
            origins = _undominated(states, by_slots=self.slots < len(start))
            states = states[:, origins]


def _undominated(states: Values, by_slots: bool) -> NDArray[np.int32]:
    """The states that gain more than all with fewer picks (and, if those count, as many slots)."""
    group = states[0] * by_slots
    order = np.lexsort((-states[2], states[1], group))
    # An offset for each slot count makes one running maximum restart in every group.
    lifted = (states[2] + (group - group.min()) * 2 * states[2].max())[order]
    improves = np.concatenate([[True], lifted[1:] > np.maximum.accumulate(lifted)[:-1]])
    return order[improves].astype(np.int32)
