"""Pages and workbooks that show people the results."""
