% Paths in a graph with cycles, with and without a list of visited nodes.
:- use_module(library(lists)).
0.6::road(1,2). 0.1::road(1,3). 0.4::road(2,5). 0.3::road(2,6).
0.3::road(3,4). 0.8::road(4,5). 0.2::road(5,6). 0.5::road(6,1).
link(X,Y) :- road(X,Y) ; road(Y,X).
path(X,Y) :- link(X,Y).
path(X,Y) :- link(X,Z), Y \== Z, path(Z,Y).
0.7::pipe(a,b). 0.6::pipe(b,c). 0.5::pipe(c,a).
closure(X,Y) :- pipe(X,Y).
closure(X,Y) :- closure(X,Z), closure(Z,Y).
walk(X,X,_).
walk(X,Y,Seen) :- X \= Y, link(X,Z), \+ member(Z,Seen), walk(Z,Y,[Z|Seen]).
query(path(1,5)).
query(path(3,6)).
query(closure(a,_)).
query(walk(3,6,[3])).

% ProbLog 2.3 gives:
%= path(1,5) 0.361696
%= path(3,6) 0.1411568
%= closure(a,b) 0.7
%= closure(a,a) 0.21
%= closure(a,c) 0.42
%= walk(3,6,[3]) 0.1411568
