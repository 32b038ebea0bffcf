"""Sparse Gaussian elimination without subtraction, for N = (I − P)⁻¹ where P is substochastic.

`markowitz` and `minimum_degree` choose the order, `plan` lays out the factors, `fronts`, `dense` and `substitution`
do the arithmetic, and `factors` is what the rest of the package calls.
"""
