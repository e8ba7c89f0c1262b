% A solution to the exercise bucket.

full(do(fill, _)).

random([holds(S) : 0.8, leaks(S) : 0.2]).
full(do(A, S)) <- full(S) & A \= tip & holds(S).
