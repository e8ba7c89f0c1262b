% The expectations for the exercise orchard.

expect(eu(pick ; fell), 3 + 0.9 * 0.95 * 25).
expect(eu(keep), 3 / (1 - 0.9 * 0.95)).
expect(best_plan(5), 25).
