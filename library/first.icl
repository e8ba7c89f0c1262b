% A first example: two choices and three rules.
% Try: ?- prob(grumpy).
%
% More to try:
%   ?- explain(grumpy).
%   ?- prob(rain | grumpy).
%   ?- whynot(cheerful).

% Nature picks one atom from each list, independently.
random([rain : 0.2, dry : 0.8]).
random([late : 0.3, on_time : 0.7]).

% Rules say what follows. They may overlap: rain and late can both hold.
grumpy <- rain.
grumpy <- late.

% ~ means "no rule gives it".
cheerful <- ~grumpy.
