"""Fits of many series, on threads, processes or a cluster."""
