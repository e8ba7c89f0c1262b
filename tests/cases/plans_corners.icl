% Corners of plans. Each value is worked out by hand or has a closed form.
primitive(pay(N)) <- between(0, 5, N).
utility(0, s0).
utility(U + N, do(pay(N), S)) <- utility(U, S).

% A plan or a condition that is an argument reads its locals when it runs; a number is passed by value.
proc(twice(P), P ; P).
proc(until(C, P), while ~C do P endDo).
proc(bump(X), X := X + 1).
proc(keep(V), n := 0 ; pay(V)).
proc(rising(P), P ; n := n + 1 ; P).
?- eu(n := 1 ; twice(pay(n) ; n := n + 1)).                    %= 3
?- eu(n := 1 ; until(n > 2, pay(1) ; n := n + 1)).             %= 2
?- eu(n := 1 ; bump(n) ; pay(n)).                              %= 2
?- eu(n := 4 ; keep(n)).                                       %= 4
?- eu(n := 1 ; rising(pay(n))).                                %= 3
proc(down(N), if N > 0 then pay(N) ; down(N - 1) endIf).
?- eu(down(3)).                                                %= 6
?- eu(n := 1 ; pay(n + 1) ; pay(1 + 1)).                       %= 4
?- eu(n := 9 ; pay(n)).                                        %! unknown_action
?- eu(pay(n) ; n := 1).                                        %! unbound
?- eu(if false then pay(9) endIf).                             %! unknown_action
proc(twice(P), P).
?- eu(twice(pay(1))).                                          %! bad_plan
clear.

% Loops over theories that look back two steps, that name s0, and that share a choice with a sensor.
random([sprouts(S) : 0.0001, rots(S) : 0.9999]).
random([fertile(s0) : 0.5, poor(s0) : 0.5]).
shoot(do(_, do(sow, S))) <- sprouts(S).
sense(green, S) <- shoot(S).
days(0, s0).
days(N + 1, do(_, S)) <- days(N, S).
utility(N, S) <- days(N, S).
?- eu(while ~green do sow endDo).                              %= 10001
?- eu(while ~green do sow ; wait endDo).                       %= 20000
?- prob(fertile(s0) & shoot after while ~green do sow endDo).  %= 0.5
?- eu(while ~green do wait endDo).                             %! never_stops
clear.

% A walk that is absorbed at 0 or 20 takes 7 * 13 steps from 7.
random([up(S) : 0.5, down(S) : 0.5]).
at(7, s0).
at(M, do(_, S)) <- at(N, S) & up(S) & M is N + 1.
at(M, do(_, S)) <- at(N, S) & down(S) & M is N - 1.
sense(inside, S) <- at(N, S) & N > 0 & N < 20.
sense(heads, S) <- up(S).
steps(0, s0).
steps(N + 1, do(_, S)) <- steps(N, S).
utility(N, S) <- steps(N, S).
?- eu(while inside do step endDo).                             %= 91
?- prob(at(20) after while inside do step endDo).              %= 0.35

% Endlessly many states: the second moment of a geometric number of steps, 3.
forget(utility/2).
utility(N * N, S) <- steps(N, S).
?- eu(while heads do step endDo).                              %= 3

% A rule that looks ahead leaves only regression, which unrolls the loop and still plans.
sense(rising, S) <- at(N, S) & at(M, do(step, S)) & M > N.
?- eu(while rising do step endDo).                             %= 3
primitive(step).
?- best_plan(3).                                               %= 9
clear.

% Forty fluents have too many states to list, for eu and for the planner alike.
random([persists(I, S) : 0.95, fades(I, S) : 0.05]).
primitive(wait). primitive(water).
on(I, s0) <- between(1, 40, I).
on(I, do(_, S)) <- on(I, S) & persists(I, S).
count(0, 0, _).
count(I, C, S) <- I > 0 & J is I - 1 & count(J, D, S) & on(I, S) & C is D + 1.
count(I, C, S) <- I > 0 & J is I - 1 & count(J, C, S) & ~on(I, S).
bonus(3, do(water, _)).
bonus(0, S) <- S \= do(water, _).
utility(C + B, S) <- count(40, C, S) & bonus(B, S).
?- best_plan(2).                                               %= 41
clear.

% Sketches, ties and the planner's refusals.
consult(machine).
?- best_plan((mend or skip) ; until_it_rattles).               %= 51.01578947368421
?- best_plan(while ~rattle do run or mend endDo).              %! unsupported
?- best_plan(n := 0 ; while n < 2 do (mend or run) ; n := n + 1 endDo).   %= 18.5
?- best_plan(-1).                                              %! bad_plan
clear.
utility(0, _).
?- best_plan(2).                                               %! unknown_action
clear.
primitive(go).
?- best_plan(2).                                               %! utility_missing
utility(0, s0).
?- best_plan(2).                                               %! utility_missing
