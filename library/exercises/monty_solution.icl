% A solution to the exercise monty.

door(1). door(2). door(3).
random([prize(1) : 1/3, prize(2) : 1/3, prize(3) : 1/3]).
random([prefers(2) : 0.5, prefers(3) : 0.5]).

may_open(Door) <- door(Door) & Door \= 1 & ~prize(Door).
opens(Door) <- may_open(Door) & prefers(Door).
opens(Door) <- may_open(Door) & ~(may_open(Other) & Other \= Door).

switch_wins <- prize(Door) & Door \= 1 & ~opens(Door).
