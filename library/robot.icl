% The office robot of Poole's paper: fetch the key and enter the lab.
% Try: ?- eu(fetch_key).
%
% A robot starts in room r111 and must get into the lab. The lab's door is
% probably locked, the key is in r101 or r123, and some routes pass a flight of
% stairs. The paper (UAI 1996) prints only part of the domain; the starting
% room and the rates for picking up, dropping and sensing are from Poole's 1998
% example.
%
% More to try:
%   ?- prob(at(key, Room, s0)).
%   ?- outcomes(fetch_key).
%   ?- prob(in_lab after fetch_key).
%   ?- draw(fetch_key).
%   ?- best_plan(6).

% ---- What the robot can do, and what it can sense ----

place(r101). place(r111). place(r123). place(door).

primitive(goto(To, direct)) <- place(To).
primitive(goto(To, long)) <- place(To).
primitive(pickup(key)).
primitive(putdown(key)).
primitive(unlock_door).
primitive(enter_lab).

observable(at_key).

% ---- Nature's choices ----

% The key's room depends on the lock, yet choices are independent. So there is
% one choice of room for a locked door and one for an unlocked door, and the
% rules for at(key, Room, s0) use whichever applies. Only unlocked has rules for
% later situations, so ask ~unlocked(door) there, not locked(door).
random([locked(door, s0) : 0.9, unlocked(door, s0) : 0.1]).
random([at_key_lo(r101, s0) : 0.7, at_key_lo(r123, s0) : 0.3]).
random([at_key_unlo(r101, s0) : 0.2, at_key_unlo(r123, s0) : 0.8]).

% S is a variable, so each of these is chosen afresh in every situation.
random([would_fall_down_stairs(S) : 0.1, would_not_fall_down_stairs(S) : 0.9]).
random([pickup_succeeds(S) : 0.88, pickup_fails(S) : 0.12]).
random([keeps_carrying(key, S) : 0.95, drops(key, S) : 0.05]).
random([sensor_true_pos(S) : 0.92, sensor_false_neg(S) : 0.08]).
random([sensor_false_pos(S) : 0.03, sensor_true_neg(S) : 0.97]).

% ---- The map ----

% corridor(End, OtherEnd, Route, PassesStairs, Cost)
corridor(r101, r111, direct, yes, 10).   corridor(r101, r111, long, no, 100).
corridor(r101, r123, direct, yes, 50).   corridor(r101, r123, long, no, 90).
corridor(r101, door, direct, yes, 50).   corridor(r101, door, long, no, 70).
corridor(r111, r123, direct, no, 30).    corridor(r111, r123, long, yes, 90).
corridor(r111, door, direct, no, 30).    corridor(r111, door, long, yes, 70).
corridor(r123, door, direct, no, 20).    corridor(r123, door, long, yes, 100).

path(From, To, Route, Risky, Cost) <- corridor(From, To, Route, Risky, Cost).
path(From, To, Route, Risky, Cost) <- corridor(To, From, Route, Risky, Cost).

% Any action may be tried anywhere. A goto moves the robot only along a path.
travels(goto(To, Route), Risky, Cost, S) <-
    at(robot, From, S) & path(From, To, Route, Risky, Cost).
moves(A, S) <- travels(A, _, _, S).

% ---- Where things are ----

% A fluent has rules for the start, for the actions that make it true (effect
% axioms), and for the actions that leave it alone (frame axioms).
at(robot, r111, s0).
at(robot, To, do(goto(To, Route), S)) <- travels(goto(To, Route), no, _, S).
at(robot, To, do(goto(To, Route), S)) <-
    travels(goto(To, Route), yes, _, S) & would_not_fall_down_stairs(S).
at(robot, Pos, do(A, S)) <- at(robot, Pos, S) & ~moves(A, S).

% A key that is dropped stays where it last was.
at(key, Room, s0) <- at_key_lo(Room, s0) & locked(door, s0).
at(key, Room, s0) <- at_key_unlo(Room, s0) & unlocked(door, s0).
at(key, Pos, S) <- carrying(key, S) & at(robot, Pos, S).
at(key, Pos, do(A, S)) <- at(key, Pos, S) & ~carrying(key, do(A, S)).

% The second rule is a stochastic frame axiom: any action may lose the key.
carrying(key, do(pickup(key), S)) <-
    at(robot, Pos, S) & at(key, Pos, S) & pickup_succeeds(S).
carrying(key, do(A, S)) <-
    carrying(key, S) & A \= putdown(key) & A \= pickup(key) &
    keeps_carrying(key, S).

% A robot that has crashed is nowhere, and stays so.
crashed(do(_, S)) <- crashed(S).
crashed(do(A, S)) <- travels(A, yes, _, S) & would_fall_down_stairs(S).

unlocked(door, do(unlock_door, S)) <- at(robot, door, S) & at(key, door, S).
unlocked(door, do(_, S)) <- unlocked(door, S).

in_lab(do(enter_lab, S)) <- at(robot, door, S) & unlocked(door, S).
in_lab(do(A, S)) <- in_lab(S) & ~moves(A, S).

% ---- The sensor ----

% It says whether the key is here, and it can be wrong either way.
sense(at_key, S) <- at(robot, Pos, S) & at(key, Pos, S) & sensor_true_pos(S).
sense(at_key, S) <-
    at(robot, Here, S) & at(key, There, S) & Here \= There &
    sensor_false_pos(S).

% ---- Utility: a prize, plus the resources that are left ----

% The utility is computed from these numbers, so R - Cost is evaluated.
resources(200, s0).
resources(R - Cost, do(A, S)) <- travels(A, _, Cost, S) & resources(R, S).
resources(R - 10, do(A, S)) <- resources(R, S) & ~crashed(S) & ~moves(A, S).
resources(R, do(_, S)) <- crashed(S) & resources(R, S).

% Exactly one of these holds in each world.
prize(-1000, S) <- crashed(S).
prize(1000, S) <- in_lab(S) & ~crashed(S).
prize(0, S) <- ~in_lab(S) & ~crashed(S).

utility(R + P, S) <- prize(P, S) & resources(R, S).

% ---- The paper's plan ----

proc(fetch_key,
    goto(r101, direct) ;
    if at_key
        then pickup(key) ; goto(door, long)
        else goto(r123, direct) ; pickup(key) ; goto(door, direct)
    endIf ;
    unlock_door ;
    enter_lab).
