"""Tables that are not a row a record: values across the page, and grouped reports."""
