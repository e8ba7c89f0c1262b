% The oil wildcatter: is a seismic test worth its price?
% Try: ?- options(2).
%
% This is the problem of Raiffa's Decision Analysis (1968), in thousands of
% dollars. The site is dry, wet or soaking. A test costs 10, and shows a rock
% structure that hints at which.
%
% More to try:
%   ?- best_plan(2).
%   ?- voi(oil(Amount), 2).
%   ?- vary(oil(dry), best_plan(2)).
%   ?- prob(oil(Amount) | sense(structure(closed)) after test).
%   ?- network.

primitive(test).
primitive(drill).
observable(structure(none)).
observable(structure(open)).
observable(structure(closed)).

random([oil(dry) : 0.5, oil(wet) : 0.3, oil(soaking) : 0.2]).

% What the test would show for each amount. These choices have no situation, so
% a second test would only show the same again.
random([shows(dry, none) : 0.6, shows(dry, open) : 0.3,
        shows(dry, closed) : 0.1]).
random([shows(wet, none) : 0.3, shows(wet, open) : 0.4,
        shows(wet, closed) : 0.3]).
random([shows(soaking, none) : 0.1, shows(soaking, open) : 0.4,
        shows(soaking, closed) : 0.5]).

tested(do(test, _)).
tested(do(_, S)) <- tested(S).

drilled(do(drill, _)).
drilled(do(_, S)) <- drilled(S).

sense(structure(Kind), S) <- tested(S) & oil(Amount) & shows(Amount, Kind).

% What a well brings in, less the 70 that it costs to drill.
pays(dry, -70). pays(wet, 50). pays(soaking, 200).

profit(P, S) <- drilled(S) & oil(Amount) & pays(Amount, P).
profit(0, S) <- ~drilled(S).

fee(10, S) <- tested(S).
fee(0, S) <- ~tested(S).

utility(P - F, S) <- profit(P, S) & fee(F, S).
