"""Data space without a matrix, for wavelets and point masses. Either method of fitting uses it.

neighbours.py   compact blocks of the values, each with those around it
equations.py    conjugate gradients, with fast sums and a sparse inverse from such blocks
views.py        the values near a place, and stand-ins for the others
errors.py       error bars, from those
"""
