% A hidden Markov model, written with annotated disjunctions.
0.6::sea(calm,0); 0.3::sea(choppy,0); 0.1::sea(rough,0).
0.7::sea(calm,T); 0.3::sea(choppy,T) :- T > 0, P is T-1, sea(calm,P).
0.3::sea(calm,T); 0.4::sea(choppy,T); 0.3::sea(rough,T) :- T > 0, P is T-1, sea(choppy,P).
0.5::sea(choppy,T); 0.5::sea(rough,T) :- T > 0, P is T-1, sea(rough,P).
sick_rate(calm,0.05). sick_rate(choppy,0.4). sick_rate(rough,0.9).
R::sick(T) :- sea(S,T), sick_rate(S,R).
evidence(sick(1)). evidence(sick(2), false). evidence(sick(4)).
query(sea(_,4)).
query(sea(rough,T)) :- between(0,2,T).

% ProbLog 2.3 gives:
%= sea(calm,4) 0.0580206367212
%= sea(choppy,4) 0.419444219027
%= sea(rough,4) 0.522535144252
%= sea(rough,0) 0.206605116912
%= sea(rough,1) 0.375711744447
%= sea(rough,2) 0.111873704294
