% A solution to the exercise lemon.
%
% To buy blind is worth 110. Knowing the truth, one buys only a sound car, for
% 0.7 * 500 = 350, so voi(lemon, 1) is 240. Following the mechanic is worth
% 0.63 * 500 - 0.06 * 800 = 267, so voi(called_bad, 1) is 157, above the fee.

primitive(buy).
primitive(inspect).
observable(bad_report).

random([lemon : 0.3, sound : 0.7]).
random([spots_it : 0.8, misses_it : 0.2]).
random([imagines_it : 0.1, passes_it : 0.9]).

called_bad <- lemon & spots_it.
called_bad <- sound & imagines_it.
sense(bad_report, do(inspect, _)) <- called_bad.

bought(do(buy, _)).
bought(do(_, S)) <- bought(S).

gain(500, S) <- bought(S) & sound.
gain(-800, S) <- bought(S) & lemon.
gain(0, S) <- ~bought(S).

fees(0, s0).
fees(F, do(buy, S)) <- fees(F, S).
fees(F + 100, do(inspect, S)) <- fees(F, S).

utility(G - F, S) <- gain(G, S) & fees(F, S).
