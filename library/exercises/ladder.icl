% MDPs: climb to the top of a slippery ladder.
%
% The agent starts on rung 0, always sees its rung, and wins 20 if it stops on
% rung 3. Each action costs 1. A step goes up one rung, 6 times in 10, and
% otherwise stays put. A leap goes up two, but no higher than rung 3; it fails 3
% times in 10, and then the agent falls to rung 0.
%
% Add the rules for leap, and declare that the agent sees its rung. Guess where
% it should leap, and then ask best_plan. and policy.
%
% To mark your copy: icl --batch ladder.icl ladder_marks

primitive(step).
primitive(leap).

random([grips(S) : 0.6, slips(S) : 0.4]).

rung(0, s0).
rung(Next, do(step, S)) <- rung(R, S) & grips(S) & Next is min(R + 1, 3).
rung(R, do(step, S)) <- rung(R, S) & slips(S).

effort(0, s0).
effort(E + 1, do(_, S)) <- effort(E, S).

utility(20 - E, S) <- rung(3, S) & effort(E, S).
utility(0 - E, S) <- ~rung(3, S) & effort(E, S).
