% A solution to the exercise ladder.

:- fully_observable.

primitive(step).
primitive(leap).

random([grips(S) : 0.6, slips(S) : 0.4]).
random([lands(S) : 0.7, falls(S) : 0.3]).

rung(0, s0).
rung(Next, do(step, S)) <- rung(R, S) & grips(S) & Next is min(R + 1, 3).
rung(R, do(step, S)) <- rung(R, S) & slips(S).
rung(Next, do(leap, S)) <- rung(R, S) & lands(S) & Next is min(R + 2, 3).
rung(0, do(leap, S)) <- falls(S).

effort(0, s0).
effort(E + 1, do(_, S)) <- effort(E, S).

utility(20 - E, S) <- rung(3, S) & effort(E, S).
utility(0 - E, S) <- ~rung(3, S) & effort(E, S).
