"""Pictures and reports of morphofem's results."""
