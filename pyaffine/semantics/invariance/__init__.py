"""Finds the shape that a loop keeps from pass to pass, and turns the numbers that change into slots."""
