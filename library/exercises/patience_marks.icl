% The expectations for the exercise patience.

expect(eu(twice), 2.975).
expect(prob(over after twice), 0.745).
expect(prob(over after patient), 1).

% The gambler's ruin gives this: 4913 = 17^3 and 27 = 3^3.
expect(eu(patient), (10 * 4913 - 100 * 27 - 3 / 0.7 * (4913 - 27)) / (4913 + 27)).
