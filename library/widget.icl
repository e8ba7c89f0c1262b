% Inspect a widget, paint it, then ship or reject it. Paint hides the flaw.
% Try: ?- eu(remember).
%
% The problem and its figures are from Draper, Hanks and Weld (1994).
%
% More to try:
%   ?- eu(too_late).
%   ?- best_plan(3).
%   ?- best_plan(inspect ; paint ; (ship or reject)).
%   ?- best_plan(5).

primitive(inspect).
primitive(paint).
primitive(ship).
primitive(reject).
observable(blemish).

random([flawed : 0.3, flawless : 0.7]).
random([spotted(S) : 0.9, missed(S) : 0.1]).
random([sticks(S) : 0.95, runs(S) : 0.05]).

% The reading lasts only until the next action.
sense(blemish, do(inspect, S)) <- flawed & ~painted(S) & spotted(S).

painted(do(paint, S)) <- ~gone(S) & sticks(S).
painted(do(_, S)) <- painted(S).

gone(do(ship, _)).
gone(do(reject, _)).
gone(do(_, S)) <- gone(S).

sorted(do(ship, S)) <- ~gone(S) & flawless.
sorted(do(reject, S)) <- ~gone(S) & flawed.
sorted(do(_, S)) <- sorted(S).

% With utilities of 1 and 0, the expected utility is the chance of success.
utility(1, S) <- painted(S) & sorted(S).
utility(0, S) <- ~(painted(S) & sorted(S)).

% This plan reads the sensor after painting, when there is nothing to see.
proc(too_late,
    inspect ; paint ;
    if blemish then reject else ship endIf).

% This one keeps the reading in a local variable.
proc(remember,
    inspect ; bad := blemish ; paint ;
    if bad then reject else ship endIf).
