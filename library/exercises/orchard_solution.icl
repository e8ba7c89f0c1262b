% A solution to the exercise orchard.
%
% With a discount of G, keep is worth 3 + 3 (0.95 G) + 3 (0.95 G)^2 + ..., which
% is 3 / (1 - 0.95 G). That is 20.7 here, so the farmer fells the tree at once.
% The two tie when 3 / (1 - 0.95 G) = 25, at G = 0.926.

:- discount(0.9).

primitive(pick).
primitive(fell).
observable(leaves).

random([thrives(S) : 0.95, dies(S) : 0.05]).

stands(s0).
stands(do(pick, S)) <- stands(S) & thrives(S).
sense(leaves, S) <- stands(S).

utility(0, s0).
utility(U + 3, do(pick, S)) <- stands(S) & utility(U, S).
utility(U + 25, do(fell, S)) <- stands(S) & utility(U, S).
utility(U, do(_, S)) <- ~stands(S) & utility(U, S).

proc(keep, while leaves do pick endDo).
