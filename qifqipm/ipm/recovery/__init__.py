"""Restarts and certificates: how a solve goes on when the interior point loop finds no optimum.

The method's paper (Wu et al.) assumes a problem that has an optimum, a start near the central path,
and exact arithmetic. A real solve has none of these guarantees. This package runs the loop, tests
each iterate on the user's problem, and decides what to try when the loop fails. Most solves need
only one attempt.

Terms
-----
An *attempt* is one run of the loop from one starting point. The loop's linear systems are solved by
quantum circuits on a *device*, and a circuit's *degree* is its length. A later attempt is a
*restart*.

The *limits* of a problem are its right-hand sides and its bounds.

A *scaling* is one way to turn the user's problem into the standard form, which is to minimise
½xᵀQx + cᵀx with Ax = b and x ≥ 0. It fixes the units, and the choices that presolve makes.

The usual start is a big-M start, x = ρ_p·e and s = ρ_d·e, where e is the vector of ones. ρ_p and
ρ_d are *the size of the start*. Artificial variables make this point feasible. They vanish at the
optimum only if the start is large enough, but a needlessly large start costs digits of accuracy.
So a solve begins with a modest start, and enlarges it when it proves too small.

A *search* is a series of attempts on one problem, which ends when an iterate meets the search's
goal or nothing is left to try. Every solve has a search for the optimum. That search may pause to
seek a *certificate*, which is a proof that the problem is infeasible or unbounded. Certificates
come from up to two auxiliary linear programs, and each of those gets a search of its own.

`strategy` lists the ways in which an attempt can end, and what follows each. When a search gives
up, the solve ends as ``stalled``, with the best point that it saw. The iteration limit, the time
limit and the callback can end it at any point, by an exception that `api.solve` catches.

The modules, from the outside in
--------------------------------
race
    The entry point. `Race` lets the primal and the dual take turns, or runs one of them alone.
verdict
    `Verdict` drives the searches on one of those forms, and gives its status.
proofs
    `Proofs` reads certificates from the iterates of the auxiliary linear programs.
search
    `Search` runs attempts, judges and records their iterates, and names each attempt's outcome.
strategy
    The outcomes, and the rules that choose the next action from them.
restarts
    The order of the scalings, and the growing starts within each scaling.
attempts
    `Attempt`: the state of one attempt, and the map from its iterate to the user's variables.
"""
