"""Stores that have closed, moved or left the stores table, and what the run says of them."""

from invopt.pipeline.stages.split import Week


def store_warnings(week: Week) -> list[str]:
    listed = {store.store_id: store for store in week.chain.stores}
    warnings = []
    for store_id, past in sorted((week.last | week.earlier).items()):
        store = listed.get(store_id)
        if not {past.division, store and store.division} & set(week.divisions):
            continue
        if store is None:
            warnings.append(
                f"Store {store_id} has left the stores table, so division {past.division} "
                "withdraws its policies. Its lines are passed over."
            )
        elif store.is_closed(week.run.as_of):
            warnings.append(
                f"Store {store_id} closed on {store.closed_on}, so its policies are withdrawn."
            )
        elif store.division != past.division:
            warnings.append(
                f"Store {store_id} has moved from division {past.division} to {store.division}. "
                "It is exported if either of them is live."
            )
    emptied = {past.division for past in week.last.values()} - set(week.chain.divisions)
    return warnings + [
        f"Division {division} has no store left in the stores table, so it is neither planned nor "
        "exported. To withdraw its pairs, list its stores with a closed_on date. To take it off "
        f"the watch: `invopt retire --division {division}`."
        for division in sorted(emptied)
    ]
