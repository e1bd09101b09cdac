"""Tables as people and spreadsheets save them: from rows, through headers, to numbers."""
