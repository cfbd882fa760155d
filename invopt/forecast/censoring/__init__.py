"""Days on which the shelf hid demand: reported, shown by the stock, or inferred from silence."""
