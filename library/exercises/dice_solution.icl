% A solution to the exercise dice.

% One alternative for each value of Die, so the two dice are independent.
random([face(Die, 1) : 1/6, face(Die, 2) : 1/6, face(Die, 3) : 1/6,
        face(Die, 4) : 1/6, face(Die, 5) : 1/6, face(Die, 6) : 1/6]).

total(N) <- face(red, X) & face(blue, Y) & N is X + Y.
double <- face(red, X) & face(blue, X).
