% The tiger problem: listen for as long as it pays, then open a door.
% Try: ?- best_plan(3).
%
% A tiger is behind one of two doors and treasure is behind the other. The
% figures are those of Kaelbling, Littman and Cassandra (1998); here the game
% ends with the first door.
%
% More to try:
%   ?- eu(listen_once).
%   ?- prob(tiger(Door) | sense(roar_left) after listen).
%   ?- best_plan(6).
%   ?- draw(best).
%   ?- play.

primitive(listen).
primitive(open(left)).
primitive(open(right)).
observable(roar_left).

% This choice has no situation, so it is made once: the tiger stays put.
random([tiger(left) : 0.5, tiger(right) : 0.5]).

% This one is made afresh each time, so listening again tells you more.
random([hears_truly(S) : 0.85, hears_wrongly(S) : 0.15]).

sense(roar_left, do(listen, S)) <- tiger(left) & hears_truly(S).
sense(roar_left, do(listen, S)) <- tiger(right) & hears_wrongly(S).

over(do(open(_), _)).
over(do(_, S)) <- over(S).

% The utility is a running total.
utility(0, s0).
utility(U, do(_, S)) <- over(S) & utility(U, S).
utility(U - 1, do(listen, S)) <- ~over(S) & utility(U, S).
utility(U + 10, do(open(Door), S)) <- ~over(S) & ~tiger(Door) & utility(U, S).
utility(U - 100, do(open(Door), S)) <- ~over(S) & tiger(Door) & utility(U, S).

proc(listen_once,
    listen ;
    if roar_left then open(right) else open(left) endIf).
