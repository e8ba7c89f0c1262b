% The value of information: what is a mechanic's opinion worth?
%
% A used car is a lemon with probability 0.3. To buy a sound one gains 500, and
% to buy a lemon loses 800. Ask voi(lemon, 1). for the most that anyone's advice
% could be worth, and check it by hand.
%
% A mechanic would call the car bad 8 times in 10 if it is a lemon, and 1 time
% in 10 if it is sound. Add choices, and rules for called_bad, and ask what that
% opinion is worth. Then add an action, inspect, which costs 100, and a sensor,
% bad_report, which is on right after it if the car is called bad. Is it worth
% the fee?
%
% To mark your copy: icl --batch lemon.icl lemon_marks

primitive(buy).

random([lemon : 0.3, sound : 0.7]).

bought(do(buy, _)).
bought(do(_, S)) <- bought(S).

gain(500, S) <- bought(S) & sound.
gain(-800, S) <- bought(S) & lemon.
gain(0, S) <- ~bought(S).

fees(0, s0).
fees(F, do(buy, S)) <- fees(F, S).

utility(G - F, S) <- gain(G, S) & fees(F, S).
