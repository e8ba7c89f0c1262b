% A solution to the exercise lamp.

primitive(flip).
random([catches(S) : 0.9, slips(S) : 0.1]).
utility(1, S) <- on(S).
utility(0, S) <- ~on(S).

on(do(flip, S)) <- ~on(S) & catches(S).
on(do(flip, S)) <- on(S) & slips(S).
