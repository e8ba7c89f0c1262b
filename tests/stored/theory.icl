% Saved by icl.
:- dialect(icl).
random([rain : 0.2, dry : 0.8]).
wet(Day) <- rain & % a comment inside
    leak(Day).
:- dynamic closed/1.
:- dialect(problog).
0.5::leak(Day) :- between(1, 2, N), Day is N / 1.
evidence(call(leak(_))).
