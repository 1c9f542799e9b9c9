"""From files to syntax trees, without importing or running any of them.

Only `files` loads astroid, so that files with no entry can be dismissed without it.
"""
