% Dice: sums, sequences, and a disjunction that may pick nothing.
1/4::face(D,1); 1/4::face(D,2); 1/4::face(D,3); 1/4::face(D,4) :- die(D).
die(D) :- between(1,4,D).
total(0,0).
total(N,S) :- N > 0, M is N-1, total(M,R), face(N,F), S is R+F.
rolls(N,[4]) :- face(N,4).
rolls(N,[F|Fs]) :- face(N,F), F < 4, M is N+1, rolls(M,Fs).
odd(D) :- face(D,F), F mod 2 =:= 1.
0.2::bonus(small); 0.1::bonus(large) :- odd(1), \+ odd(2).
any_bonus :- bonus(_).
query(total(3,_)).
query(rolls(3,_)).
query(any_bonus).
query(face(9,1)).

% ProbLog 2.3 gives:
%= total(3,3) 0.015625
%= total(3,4) 0.046875
%= total(3,5) 0.09375
%= total(3,6) 0.15625
%= total(3,7) 0.1875
%= total(3,8) 0.1875
%= total(3,9) 0.15625
%= total(3,10) 0.09375
%= total(3,11) 0.046875
%= total(3,12) 0.015625
%= rolls(3,[4]) 0.25
%= rolls(3,[1,4]) 0.0625
%= rolls(3,[2,4]) 0.0625
%= rolls(3,[3,4]) 0.0625
%= any_bonus 0.075
