% Choices: two dice, their total, and a double.
%
% A red die and a blue die are rolled. Define total(N), which holds when the
% faces add up to N, and double, which holds when they are equal.
% To add, write a goal such as N is X + Y.
%
% To mark your copy: icl --batch dice.icl dice_marks

% One alternative for each value of Die, so the two dice are independent.
random([face(Die, 1) : 1/6, face(Die, 2) : 1/6, face(Die, 3) : 1/6,
        face(Die, 4) : 1/6, face(Die, 5) : 1/6, face(Die, 6) : 1/6]).

% This counts the red die only. Mend it, and add a rule for double.
total(N) <- face(red, N).
