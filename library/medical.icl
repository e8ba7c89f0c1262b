% Test or treat: is an imperfect test worth its cost?
% Try: ?- best_plan(2).
%
% The figures are made up.
%
% More to try:
%   ?- member(Plan, [skip, treat, test_first]), eu(Plan, U).
%   ?- prob(ill | sense(positive) after test).
%   ?- best_plan(4).
%   ?- best_plan(2 | infected).

primitive(test).
primitive(treat).
observable(positive).

random([infected : 0.2, healthy : 0.8]).
random([detects(S) : 0.9, overlooks(S) : 0.1]).
random([false_alarm(S) : 0.15, all_clear(S) : 0.85]).
random([cures(S) : 0.85, fails(S) : 0.15]).

ill(s0) <- infected.
ill(do(test, S)) <- ill(S).
ill(do(treat, S)) <- ill(S) & fails(S).

sense(positive, do(test, S)) <- ill(S) & detects(S).
sense(positive, do(test, S)) <- ~ill(S) & false_alarm(S).

% The treatment has side effects, for the ill and the healthy alike.
cost(0, s0).
cost(C + 2, do(test, S)) <- cost(C, S).
cost(C + 15, do(treat, S)) <- cost(C, S).

health(20, S) <- ill(S).
health(100, S) <- ~ill(S).

utility(H - C, S) <- health(H, S) & cost(C, S).

proc(test_first,
    test ;
    if positive then treat endIf).
