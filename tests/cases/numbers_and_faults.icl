% In a numeric argument 2.0 is 2, however it gets there.
price(2.0). half(X, Y) <- Y is X * 0.5.
random([tip(1.0) : 0.5, tip(0.5) : 0.5]).
cash(P, s0) <- price(P).
cash(P, do(set(P), _)).
cash(P, do(halve, S)) <- cash(Q, S) & half(Q, P).
cash(P, do(beg, _)) <- tip(P).
cash(P, do(pick, _)) <- member(P, [3.0]).
cash(P, do(sum, _)) <- Q is 0.1 + 0.2 & P = Q.
utility(C, S) <- cash(C, S).
?- cash(2, s0).                                               %= 1
?- cash(2.0, s0).                                             %= 1
?- cash(P, s0) & integer(P).                                  %= 2: 1
?- cash(5, do(set(5.0), s0)).                                 %= 1
?- cash(1, do(halve, s0)).                                    %= 1
?- cash(1, do(beg, s0)).                                      %= 0.5
?- cash(3, do(pick, s0)).                                     %= 1
?- cash(0.3, do(sum, s0)).                                    %= 1
?- price(_P) & cash(_P, s0).                                  %= 1
?- cash(_P, s0) & price(_P).                                  %= 1
?- price(_P) & ~cash(_P, s0).                                 %= 0
?- _X = 2.0 & cash(_X, s0).                                   %= 1
holds(P) <- cash(P, s0).
?- holds(2.0) & holds(2) & ~holds(3).                         %= 1
?- cash(P, s0) & half(P, H).                                  %= 2,1: 1
?- price(2).                                                  %= 0
clear.

% A fault is an error only if some world reaches it.
random([n(0) : 0.5, n(4) : 0.5]).
ratio(R) <- n(X) & R is 12 / X.
safe(R) <- ~n(0) & ratio(R).
?- safe(R).                                                   %= 3: 0.5
?- ratio(R) & R > 1 & n(4).                                   %= 3: 0.5
?- ratio(R).                                                  %! arithmetic
?- ~ratio(3).                                                 %! arithmetic
?- n(4) & ~ratio(3).                                          %= 0
?- findall(R, ratio(R), L).                                   %! arithmetic
?- n(4) & findall(R, ratio(R), L).                            %= [3]: 0.5
?- prob(ratio(R) | n(4)).                                     %= 3: 1
?- n(X) & ~n(0) & Y is log(X) & Y > 1.                        %= 4,1.3862943611198906: 0.5
?- n(X) & ~n(0) & maplist(succ, [X], _) & sum_list([1 / X], S).   %= 4,0.25: 0.5
random([wins(N) : 1 / N, loses(N) : 1 - 1 / N]).
?- n(X) & ~n(0) & wins(X).                                    %= 4: 0.125
?- n(X) & wins(X).                                            %! bad_choice
loop(1). loop(Y) <- loop(X) & X < 3 & n(N) & Y is X + 4 // N.
?- n(4) & loop(Y).                                            %= 1: 0.5 | 2: 0.5 | 3: 0.5
?- loop(Y).                                                   %! arithmetic
guarded(X, Y, R) <- Y > 0 & R is 1 / X.
?- guarded(0, Y, R) & member(Y, [-1]).                        %= none
?- observe(n(4)).                                             %= 0.5
?- ratio(R).                                                  %= 3: 1
?- observe(ratio(3)).                                         %= 1
clear.

% Terms and their text. Each goal waits for what it needs.
?- T =.. [F, leaf] & F = oak.                                 %= oak(leaf),oak: 1
?- f(a, b) =.. L.                                             %= [f,a,b]: 1
?- functor(T, N, A) & T = g(1, 2).                            %= g(1,2),g,2: 1
?- functor(T, g, 2) & arg(1, T, a) & arg(2, T, b).            %= g(a,b): 1
?- arg(N, f(a, b), X).                                        %= 1,a: 1 | 2,b: 1
?- copy_term(f(_X, _X, _), f(a, Y, b)).                       %= a: 1
?- functor(T, N, A).                                          %! unbound
?- atom_length(A, N) & atom_concat(ab, 12, A).                %= ab12,4: 1
?- atom_concat(A, b, ab).                                     %= a: 1
?- aggregate_all(count, atom_concat(_, _, abc), N).           %= 4: 1
?- sub_atom(banana, B, _, _, ana).                            %= 1: 1 | 3: 1
?- atom_chars(A, [h, i]) & atom_codes(A, L) & upcase_atom(A, 'HI').   %= hi,[104,105]: 1
?- atom_number('2.5', N) & ~atom_number(two, _) & number_codes(M, "12").   %= 2.5,12: 1
?- atomic_list_concat([a, 1], '_', A) & atomic_list_concat(L, '_', A) & L = [a, '1'].   %= a_1,[a,'1']: 1
?- atom_length(f(x), N).                                      %! arithmetic
?- keysort([b-1, a-2, b-0], L) & sort(0, @>=, [1, 3, 1], M).  %= [a-2,b-1,b-0],[3,1,1]: 1
?- compare(O, 1, a) & O == (<) & max_member(M, [b, c, a]) & nextto(1, X, [1, 2]).   %= '<',c,2: 1
?- X is gcd(12, 18) + round(gamma(5)) + log2(8) & X < inf.    %= 33: 1
?- X is random(6).                                            %! unsupported
