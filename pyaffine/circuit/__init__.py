"""The numeric program that a Python entry reduces to. It knows no syntax and no ranges."""
