"""Today's orders, from the stock on hand, the open orders and the forecast by day."""
