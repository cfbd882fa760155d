"""Netting, slowly and plainly."""


def net(lines):
    """Take one pair's (moment, quantity) lines; return the sales that are left, sorted."""
    sales = []
    for now in sorted({moment for moment, _ in lines}):
        sales += [[now, quantity] for moment, quantity in lines if moment == now and quantity > 0]
        owed = 0
        for returned in [-quantity for moment, quantity in lines if moment == now and quantity < 0]:
            equal = [sale for sale in sales if sale[1] == returned]
            if equal:
                sales.remove(max(equal))
            else:
                owed += returned
        for sale in sorted(sales, reverse=True):
            taken = min(owed, sale[1])
            sale[1] -= taken
            owed -= taken
    return sorted((moment, quantity) for moment, quantity in sales if quantity)
