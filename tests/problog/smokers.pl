% Influence among friends, which runs in circles.
0.25::tense(X) :- person(X).
0.15::sways(X,Y) :- person(X), person(Y).
smokes(X) :- tense(X).
smokes(X) :- friend(X,Y), sways(Y,X), smokes(Y).
0.35::coughs(X) :- smokes(X).
person(p). person(q). person(r). person(s).
friend(p,q). friend(q,p). friend(q,r). friend(r,s). friend(s,q). friend(s,p).
evidence(coughs(q), true).
evidence(sways(s,r), false).
query(smokes(_)).
query(coughs(s)).

% ProbLog 2.3 gives:
%= smokes(p) 0.419045181108
%= smokes(q) 1
%= smokes(r) 0.31652374248
%= smokes(s) 0.402571195443
%= coughs(s) 0.140899918405
