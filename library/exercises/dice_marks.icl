% The expectations for the exercise dice.

expect(prob(total(7)), 6/36).
expect(prob(total(12)), 1/36).
expect(prob(total(1)), 0).
expect(prob(double), 6/36).
expect(prob(double | total(8)), 1/5).
