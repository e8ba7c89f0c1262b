% Negation: the three doors of Monty Hall.
%
% You pick door 1. The host opens another door that hides no prize, and tosses
% a coin if both would do. You then switch to the door that is still shut.
% Finish opens(Door), and define switch_wins.
%
% To mark your copy: icl --batch monty.icl monty_marks

door(1). door(2). door(3).
random([prize(1) : 1/3, prize(2) : 1/3, prize(3) : 1/3]).
random([prefers(2) : 0.5, prefers(3) : 0.5]).

% This host may open the door with the prize. Use ~ to stop that.
opens(Door) <- door(Door) & prefers(Door).
