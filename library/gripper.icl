% The slippery gripper, in probabilistic STRIPS.
% Try: ?- prob(holding & painted & clean after towel ; paint ; pickup).
%
% A robot must paint a block and hold it, with its gripper still clean. The
% problem and its figures are from Kushmerick, Hanks and Weld (1995).
%
% More to try:
%   ?- listing(holding).       the rules that the translation gives
%   ?- state(paint ; pickup).
%   ?- best_plan(4).

initially([0.7 : [dry, clean], 0.3 : [clean]]).

% Each case has a trigger, and outcomes that add fluents or, with ~, delete them.
strips(pickup, [
    when(dry, [0.95 : [holding], 0.05 : []]),
    when(~dry, [0.5 : [holding], 0.5 : []])]).

strips(towel, [
    when(true, [0.8 : [dry], 0.2 : []])]).

strips(paint, [
    when(holding, [1 : [painted, ~clean]]),
    when(~holding, [0.9 : [painted], 0.1 : [painted, ~clean]])]).

% Ordinary rules can use the fluents, with their situations.
primitive(pickup).
primitive(towel).
primitive(paint).

done(S) <- holding(S) & painted(S) & clean(S).
utility(1, S) <- done(S).
utility(0, S) <- ~done(S).
