% A Bayesian network, with first-order rules and evidence of both signs.
site(north). site(south). site(east).
0.1::storm.
0.25::old(S) :- site(S).
0.7::outage(S) :- storm, old(S).
0.3::outage(S) :- storm, site(S), \+ old(S).
0.02::outage(S) :- site(S), not storm.
0.9::complaint(S) :- outage(S).
0.05::complaint(S) :- site(S).
evidence(complaint(north), true).
evidence(complaint(south)).
evidence(old(east), false).
evidence(\+ complaint(east)).
query(storm).
query(old(_)).
query(outage(S)) :- site(S).

% ProbLog 2.3 gives:
%= storm 0.73815174049
%= old(north) 0.370749949895
%= old(south) 0.370749949895
%= outage(north) 0.752293225833
%= outage(south) 0.752293225833
%= outage(east) 0.030868298878
