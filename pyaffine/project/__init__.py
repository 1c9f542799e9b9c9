"""Which files to analyze, and with which settings. Nothing here loads NumPy or astroid."""
