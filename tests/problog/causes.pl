% What counts as one grounding of a probabilistic clause.
likes(ann,tea). likes(ann,jam). likes(bob,tea).
0.5::happy(P) :- likes(P,_).
0.5::someone :- likes(_,_).
known(P) :- likes(P,_).
0.5::listed(P) :- known(P).
0.4::either :- likes(ann,X) ; likes(bob,X).
0.3::lonely(P) :- known(P), \+ likes(P,jam).
0.2::twice. 0.2::twice.
0.5::mixed. mixed :- twice.
0.3::pick(T); 0.3::skip(T) :- likes(_,T).
.25::short.
query(happy(_)). query(someone). query(listed(_)). query(either). query(lonely(_)).
query(twice). query(mixed). query(pick(_)). query(short).

% ProbLog 2.3 gives:
%= happy(ann) 0.75
%= happy(bob) 0.5
%= someone 0.875
%= listed(ann) 0.5
%= listed(bob) 0.5
%= either 0.64
%= lonely(bob) 0.3
%= twice 0.36
%= mixed 0.68
%= pick(tea) 0.51
%= pick(jam) 0.3
%= short 0.25
