% The expectations for the exercise monty.

expect(prob(opens(1)), 0).
expect(prob(opens(3)), 0.5).
expect(prob(opens(3) | prize(2)), 1).
expect(prob(prize(2) | opens(3)), 2/3).
expect(prob(switch_wins), 2/3).
