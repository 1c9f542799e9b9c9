"""The tree walk: runs Python on constants, and emits a circuit for whatever depends on an input."""
