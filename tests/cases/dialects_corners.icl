% STRIPS with variables, a trigger that binds one, and a derived fluent.
initially([1 : [at(hall)]]).
strips(go(To), [when([at(From), ~tired], [0.8 : [~at(From), at(To)], 0.2 : [tired]])]).
lost(S) <- ~at(hall, S).
?- prob(at(Room) after go(lab) ; go(yard)).          %= hall: 0.2 | lab: 0.16 | yard: 0.64
?- prob(lost after go(lab) ; go(hall)).              %= 0.16
strips(go(lab), [when(true, [1 : []])]).             %! bad_choice
strips(nap, [when(tired ; at(hall), [1 : []]), when(~tired, [1 : []])]).   %! bad_choice
strips(nap, [when(tired, [0.5 : [~tired]])]).        %! bad_choice
clear.

% cplint's heads, AILog with variables, and a query wrapped in a predicate that means nothing here.
sneezes(X) : 0.7 ; coughs(X) : 0.2 :- flu(X).
flu(bob).
?- prob(sneezes(bob) ; coughs(bob)).                 %= 0.9
prob leaks(Pipe) : 0.1.
?- prob(leaks(a) & ~leaks(b)).                       %= 0.09
example_query(explain(leaks(a), [], [])).
:- op(700, xfx, ===>).
:- discontiguous flu/1.
fine <- true.
?- fine.                                             %= 1

% What would change the answer is refused.
~wet <- flu(bob).                                    %! unsupported
t(0.5)::learnt.                                      %! unsupported
height ~ normal(0, 1).                               %! unsupported
normal(0, 1)::height.                                %! unsupported
:- use_module(library(aggregate)).                   %! unsupported
:- use_module('helpers.py').                         %! unsupported
greeting --> [hello].                                %! unsupported
askable rain.                                        %! unsupported
grow :- assertz(flu(ann)).                           %! unsupported
?- subquery(fine, P).                                %! unsupported
?- clause(fine, Body).                               %! unsupported
evidence(leaks(_)).                                  %! unsupported
0.6::x; 0.6::y.                                      %! bad_choice
