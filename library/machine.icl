% A machine that wears out: run it, and mend it when it rattles.
% Try: ?- eu(until_it_rattles).
%
% More to try:
%   ?- eu(shift(20)).
%   ?- member(N, [5, 10, 20]), eu(shift(N), U).
%   ?- prob(good after until_it_rattles).
%   ?- simulate(shift(6)).
%   ?- best_plan(6).

primitive(run).
primitive(mend).
observable(rattle).

random([wears(S) : 0.1, lasts(S) : 0.9]).
random([fixes(S) : 0.8, botches(S) : 0.2]).
random([honest(S) : 0.9, misleading(S) : 0.1]).

good(s0).
good(do(run, S)) <- good(S) & lasts(S).
good(do(mend, S)) <- good(S).
good(do(mend, S)) <- fixes(S).

sense(rattle, S) <- ~good(S) & honest(S).
sense(rattle, S) <- good(S) & misleading(S).

% A good machine earns 10 a run, and a worn one spoils 5 worth of stock.
profit(0, s0).
profit(P + 10, do(run, S)) <- good(S) & profit(P, S).
profit(P - 5, do(run, S)) <- ~good(S) & profit(P, S).
profit(P - 8, do(mend, S)) <- profit(P, S).

utility(P, S) <- profit(P, S).

% This loop can run for any number of steps, and its value is still exact.
proc(until_it_rattles,
    while ~rattle do run endDo).

% A procedure can take parameters, and a local variable can count.
proc(shift(Hours),
    hour := 0 ;
    while hour < Hours do
        if rattle then mend else run endIf ;
        hour := hour + 1
    endDo).
