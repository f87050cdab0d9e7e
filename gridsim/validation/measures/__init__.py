"""Figures for validation that are not plain outputs of a model, in a module named as the model is.

Each public function takes a `Trial` and a check's `arguments`, and returns a number, or numbers by label.
"""
