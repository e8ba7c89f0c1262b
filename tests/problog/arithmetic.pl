% ProbLog's arithmetic is Python's, and a repeated fact counts under findall.
:- use_module(library(lists)).
0.5::small(0.1). 0.5::small(0.2).
both(S) :- small(X), small(Y), X < Y, S is X + Y, S =< 0.3.
quotient(X) :- X is -7 // 2.
remainder(X) :- X is -7 rem 2.
half(X) :- X is 4 / 2.
rounded(X,Y) :- X is round(2.5), Y is integer(2.7).
seen(a). seen(a).
sightings(N) :- findall(X, seen(X), L), length(L,N).
query(both(_)). query(quotient(_)). query(remainder(_)). query(half(_)).
query(rounded(_,_)). query(sightings(_)).

% ProbLog 2.3 gives:
%= both(0.3) 0.25
%= quotient(-4) 1
%= remainder(1) 1
%= half(2.0) 1
%= rounded(2,2) 1
%= sightings(2) 1
