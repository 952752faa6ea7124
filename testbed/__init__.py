"""The problems that the tests, the benchmarks and the lessons share. It is no part of the package.

`public` finds the public problems, which `download` and `unpack` fetch for `make data`. The other
modules generate problems from a seed, or check an answer independently of the package.
"""
