% Stochastic frame axioms: n rules here, against 2^n outcomes in STRIPS.
% Try: ?- prob(lit(a) & lit(b) & ~lit(c) after wait ; wait).
%
% This is the claim of the paper's Section 7. Three candles burn, and each may
% go out during any wait, whatever the others do. Both halves of this file
% describe that, and they give the same numbers.
%
% More to try:
%   ?- prob(burning(a) & burning(b) & ~burning(c) after wait ; wait).
%   ?- eu(wait ; wait ; wait).
%   ?- listing(burning).

primitive(wait).

% ---- In ICL_SC: one choice and one frame axiom for each candle ----

lit(a, s0).
lit(b, s0).
lit(c, s0).

random([lasts(a, S) : 0.9, gutters(a, S) : 0.1]).
random([lasts(b, S) : 0.8, gutters(b, S) : 0.2]).
random([lasts(c, S) : 0.7, gutters(c, S) : 0.3]).

lit(a, do(_, S)) <- lit(a, S) & lasts(a, S).
lit(b, do(_, S)) <- lit(b, S) & lasts(b, S).
lit(c, do(_, S)) <- lit(c, S) & lasts(c, S).

% ---- In probabilistic STRIPS: one outcome for each set of candles ----

% An action must list all its effects at once. A fourth candle would double
% this list, and every other action would need the same list again.
initially([1 : [burning(a), burning(b), burning(c)]]).

strips(wait, [when(true, [
    0.9 * 0.8 * 0.7 : [],
    0.1 * 0.8 * 0.7 : [~burning(a)],
    0.9 * 0.2 * 0.7 : [~burning(b)],
    0.9 * 0.8 * 0.3 : [~burning(c)],
    0.1 * 0.2 * 0.7 : [~burning(a), ~burning(b)],
    0.1 * 0.8 * 0.3 : [~burning(a), ~burning(c)],
    0.9 * 0.2 * 0.3 : [~burning(b), ~burning(c)],
    0.1 * 0.2 * 0.3 : [~burning(a), ~burning(b), ~burning(c)]])]).

utility(1, S) <- lit(_, S).
utility(0, S) <- ~lit(_, S).
