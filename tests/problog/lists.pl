% Lists, weights that are arguments, and random selection.
:- use_module(library(lists)).
:- use_module(library(apply)).
mass(tent,6). mass(stove,4). mass(rope,3). mass(map,2).
P::packed(I) :- mass(I,M), P is 1.0/M.
heavy(Limit) :- findall(I, mass(I,_), Items), over(Items,Limit).
over([],Limit) :- Limit < 0.
over([I|Is],Limit) :- packed(I), mass(I,M), Left is Limit-M, over(Is,Left).
over([I|Is],Limit) :- \+ packed(I), over(Is,Limit).
P::flip(_,P).
twice :- flip(a,0.3), flip(b,0.3), flip(a,0.3).
pair(X,Y) :- select_uniform(first,[a,b,c],X,Rest), select_uniform(second,Rest,Y,_).
drawn(X) :- select_weighted(urn,[1,2,5],[red,green,blue],X,_).
repeats(N) :- findall(X, member(X,[a,b,a]), L), length(L,N).
joined(L) :- member(X,[rope,map]), packed(X), append([tent],[X],L).
all_packed :- maplist(packed,[rope,map]).
sorted(S,T) :- sort([c,a,b,a],S), sum_list([1,2,3],T).
query(heavy(8)).
query(twice).
query(pair(_,_)).
query(drawn(_)).
query(repeats(_)).
query(joined(_)).
query(all_packed).
query(sorted(_,_)).

% ProbLog 2.3 gives:
%= heavy(8) 0.118055555556
%= twice 0.09
%= pair(a,b) 0.166666666667
%= pair(a,c) 0.166666666667
%= pair(b,a) 0.166666666667
%= pair(b,c) 0.166666666667
%= pair(c,a) 0.166666666667
%= pair(c,b) 0.166666666667
%= drawn(red) 0.125
%= drawn(green) 0.25
%= drawn(blue) 0.625
%= repeats(3) 1
%= joined([tent,rope]) 0.333333333333
%= joined([tent,map]) 0.5
%= all_packed 0.166666666667
%= sorted([a,b,c],6) 1
