% Discounting: fell the tree now, or pick its fruit for ever?
%
% Each year the farmer may pick the tree's fruit, which is worth 3, or fell it
% for timber worth 25. After a year of picking the tree dies, one time in 20. A
% tree that is gone gives nothing.
%
% As the theory stands, every year counts the same, and patience wins. Declare
% that a reward loses a tenth of its worth for each year of waiting, and write
% the plan keep, which picks for as long as there are leaves. Work out its value
% by hand, as a geometric series. Which plan is the best now? At what discount
% would they tie?
%
% To mark your copy: icl --batch orchard.icl orchard_marks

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

proc(keep, pick).
