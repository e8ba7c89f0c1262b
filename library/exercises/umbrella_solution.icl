% A solution to the exercise umbrella.

primitive(take).
random([rain : 0.3, shine : 0.7]).
carrying(do(take, _)).
carrying(do(_, S)) <- carrying(S).

utility(80, S) <- carrying(S).
utility(100, S) <- ~carrying(S) & shine.
utility(0, S) <- ~carrying(S) & rain.
