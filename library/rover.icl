% A rover that may try only what it knows to be possible.
% Try: ?- best_plan.
%
% A rover must bring back a sample from the crater. The short way is over a
% crust that may be too thin to bear it. It may not even try that way until a
% probe has shown the crust to be firm.
%
% More to try:
%   ?- eu(long_way).
%   ?- eu(cross ; dig ; cross | firm).
%   ?- options.
%   ?- vary(firm, best_plan).
%   ?- draw(best).

% poss(Action, S) now says when an action may be attempted. So eu(cross) is an
% error, which shows a world in which the crust is thin.
:- preconditions.

primitive(probe). primitive(cross). primitive(go_round). primitive(dig).
observable(echo).
observable(full).

poss(probe, S) <- at(base, S).
poss(cross, _) <- firm.
poss(go_round, _).
poss(dig, S) <- at(crater, S) & ~has_sample(S).

random([firm : 0.6, thin : 0.4]).
random([bites(S) : 0.7, skids(S) : 0.3]).

drives(cross). drives(go_round).
other(base, crater). other(crater, base).

at(base, s0).
at(There, do(A, S)) <- drives(A) & at(Here, S) & other(Here, There).
at(Here, do(A, S)) <- ~drives(A) & at(Here, S).

has_sample(do(dig, S)) <- bites(S).
has_sample(do(_, S)) <- has_sample(S).

sense(echo, do(probe, _)) <- firm.
sense(full, S) <- has_sample(S).

price(probe, 8). price(cross, 5). price(go_round, 20). price(dig, 7).

spent(0, s0).
spent(C + P, do(A, S)) <- spent(C, S) & price(A, P).

home(S) <- at(base, S) & has_sample(S).
utility(100 - C, S) <- home(S) & spent(C, S).
utility(0 - C, S) <- ~home(S) & spent(C, S).

proc(long_way,
    go_round ;
    while ~full do dig endDo ;
    go_round).
