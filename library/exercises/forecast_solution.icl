% A solution to the exercise forecast.

primitive(take).
primitive(listen).
observable(says_rain).
random([rain : 0.3, shine : 0.7]).
carrying(do(take, _)).
carrying(do(_, S)) <- carrying(S).

effort(0, s0).
effort(E, do(take, S)) <- effort(E, S).
effort(E + 2, do(listen, S)) <- effort(E, S).

comfort(80, S) <- carrying(S).
comfort(100, S) <- ~carrying(S) & shine.
comfort(0, S) <- ~carrying(S) & rain.
utility(C - E, S) <- comfort(C, S) & effort(E, S).

random([warns(S) : 0.9, misses(S) : 0.1]).
random([frets(S) : 0.2, reassures(S) : 0.8]).
sense(says_rain, do(listen, S)) <- rain & warns(S).
sense(says_rain, do(listen, S)) <- shine & frets(S).

proc(prudent, listen ; if says_rain then take endIf).
