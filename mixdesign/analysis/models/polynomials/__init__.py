"""Scheffé polynomials, fitted by least squares or with blocks."""
