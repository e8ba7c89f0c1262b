% Corners of resolution. Each value is worked out by hand.
random([rain : 0.2, dry : 0.8]).

% A fault counts only if the other goals succeed, wherever they stand.
size(0). size(4).
positive(N) <- size(N) & N > 0.
share(S) <- S is 8 / N & size(N) & positive(N).
?- share(S).                                         %= 2: 1
?- size(N) & S is 8 / N.                             %! arithmetic

% The guard and the arithmetic of a recursion may follow its call.
down(0).
down(N) <- down(M) & N > 0 & M is N - 1.
?- down(50).                                         %= 1

% An answer with a variable proves its instances too.
liked(_) <- rain.
liked(tea) <- dry.
?- liked(X).                                         %= : 0.2 | tea: 1

% A negation inside a recursion is fine while no ground atom meets its own.
number_of(1). number_of(2). number_of(3).
picked(X) <- number_of(X) & ~blocked(X) & (X > 1 ; rain).
blocked(X) <- picked(Y) & Y =:= X - 1.
?- picked(X).                                        %= 1: 0.2 | 2: 0.8 | 3: 0.2
move(a, b). move(b, a). move(c, d).
wins(X) <- move(X, Y) & ~wins(Y).
?- wins(c).                                          %= 1
?- wins(a).                                          %! negative_cycle
?- wins(c).                                          %= 1

% A call that gets stuck half way through a cycle waits like any other.
next(1, 2). next(2, 3). next(3, 1).
tagged(1, start).
tagged(Y, Tag) <- tagged(X, _) & next(X, Y) & Tag \= start.
tag(start) <- true & size(0).
tag(later) <- true & size(0).
?- tagged(3, T) & tag(T).                            %! unbound
seen(1, _).
seen(Y, K) <- seen(X, K) & next(X, Y) & Y =< K.
bound(2) <- size(0).
?- seen(Y, K) & bound(K).                            %= 1,2: 1 | 2,2: 1

% If-then-else, forall and call.
?- (rain -> X = wet ; X = fine).                     %= wet: 0.2 | fine: 0.8
?- (positive(X) -> Y = X ; Y = none).                %= 4: 1
?- (positive(9) -> Y = some).                        %= none
?- forall(size(_N), _N < 5).                         %= 1
?- G = rain, call(G).                                %= rain: 0.2
?- call(positive, X).                                %= 4: 1
?- goto(a, b) \= goto(_, _).                         %= 0
?- X \= a.                                           %! unbound

% findall keeps Prolog's repeats and order, and leaves its template free for later goals.
?- findall(_X, member(_X, [b, a, b]), L).            %= [b,a,b]: 1
?- findall(X, size(X), _L), member(X, _L).           %= 0: 1 | 4: 1
?- findall(_X, (size(_X) & rain), L).                %= []: 0.8 | [0,4]: 0.2
route(X, Y) <- next(X, Y).
route(X, Y) <- route(X, Z) & next(Z, Y).
?- findall(_Y, route(1, _Y), _L), msort(_L, S).      %= [1,2,3]: 1

% A list helper waits for its list.
pair([x, y]) <- size(0).
?- member(X, L) & length(L, 2) & pair(L).            %= x,[x,y]: 1 | y,[x,y]: 1
?- member(x, L).                                     %! unbound
?- length(_L, 2), _L = [a | T], T = [b].             %= [b]: 1
?- append(X, Y, [1]).                                %= [],[1]: 1 | [1],[]: 1
?- nth1(I, [a, b], b), nth0(J, [a, b], b), last([a, b], Z).   %= 2,1,b: 1
?- reverse([1, 2, 3], R), sum_list(R, S), max_list(R, M), min_list(R, N).   %= [3,2,1],6,3,1: 1
?- sort([c, 1, a, c, f(x)], S), numlist(1, 2, N).    %= [1,a,c,f(x)],[1,2]: 1
?- flatten([a, [b, [], [c]]], F), list_to_set([a, b, a], S).   %= [a,b,c],[a,b]: 1
?- subtract([a, b], [b], D), intersection([a, b], [b], I), union([a], [a, b], U).   %= [a],[b],[a,b]: 1
?- delete([a, b, a], a, D), append([[a], [b]], C), subset([a], C), prefix([a], C).   %= [b],[a,b]: 1
?- permutation([a, b], P), select(a, P, R), is_list(R), memberchk(b, R).   %= [a,b],[b]: 1 | [b,a],[b]: 1
?- maplist(succ, [1, 2], M), foldl(plus, M, 0, S), succ(P, S).   %= [2,3],5,4: 1
?- include(positive, [0, 4], I), exclude(positive, [0, 4], E), dif(I, E), float(0.5).   %= [4],[0]: 1
member(never, mine).
?- nth1(1, [a], X), subset([X], [a]).                %= a: 1

% Evidence that shares a variable with the goal is a different condition for each answer.
random([ill(P) : 0.1, well(P) : 0.9]).
coughs(ann) <- ill(ann).
coughs(bob) <- ill(bob) ; rain.
?- prob(ill(P) | coughs(P)).                         %= ann: 1 | bob: 0.357142857142857

observe(prob(rain, P) & P > 0).                      %! unsupported

% A number in a numeric argument has one form, however it was computed.
clear.
random([heads(S) : 0.5, tails(S) : 0.5]).
sense(up, S) <- heads(S).
utility(0, s0).
utility(U + 0.1, do(a, S)) <- utility(U, S).
utility(V, do(b, S)) <- utility(U, S) & V is U + 0.3.
utility(U + 0.5, do(c, S)) <- utility(U, S).
target(1). target(7).
?- prob(utility(U) after if up then a ; a ; a else b endIf).   %= 0.3: 1
?- prob(utility(_U) & target(_U) after c ; c).       %= 1
?- prob(target(_U) & utility(_U) after c ; c).       %= 1
?- prob(utility(1.0) after c ; c).                   %= 1

% A large program with cycles, and a utility with many values. Each bulb is lit with probability 1 - 0.5 * 0.8.
clear.
random([wired(I) : 0.5, loose(I) : 0.5]).
random([spare(I) : 0.2, bare(I) : 0.8]).
lit(I) <- wired(I) ; backed(I).
backed(I) <- spare(I) ; lit(I).
count(0, 0).
count(I, C) <- I > 0 & J is I - 1 & count(J, D) & lit(I) & C is D + 1.
count(I, C) <- I > 0 & J is I - 1 & count(J, C) & ~lit(I).
utility(C, do(all, s0)) <- count(100, C).
?- eu(all).                                          %= 60
% The first two faults weigh under 1e-20. In the third, the gap weighs just what the overlap does.
utility(C, do(gap, s0)) <- count(100, C) & C > 0.
?- eu(gap).                                          %! utility_missing
utility(C, do(twice, s0)) <- count(100, C).
utility(-1, do(twice, s0)) <- count(100, 100).
?- eu(twice).                                        %! utility_overlap
utility(C, do(both, s0)) <- count(20, C) & ~(lit(1) & ~lit(2)).
utility(-1, do(both, s0)) <- lit(2) & ~lit(1).
?- eu(both).                                         %! utility_missing

% A ground call to facts or choices, however it matches.
clear.
same(X, X). same(a, b). same(a, _).
random([tie(X, X) : 0.25, untie(X, X) : 0.75]).
0.5 :: slip(1). 0.5 :: slip(1). 0.5 :: slip(2).
?- prob(same(b, b) & ~same(b, c) & same(a, b)).      %= 1
?- prob(tie(a, a) & ~tie(a, b) & ~untie(a, a)).      %= 0.25
?- prob(slip(1) & ~slip(2) & ~slip(3)).              %= 0.375
