% The expectations for the exercise forecast.

expect(prob(sense(says_rain, s0)), 0).
expect(prob(sense(says_rain) after listen), 0.41).
expect(prob(rain | sense(says_rain) after listen), 0.27 / 0.41).
expect(eu(prudent), 86.8).
expect(best_plan(2), 86.8).
