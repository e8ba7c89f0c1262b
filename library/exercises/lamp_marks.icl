% The expectations for the exercise lamp.

expect(prob(on(s0)), 0).
expect(prob(on after flip), 0.9).
expect(prob(on after flip ; flip), 0.18).
expect(prob(on after flip ; flip ; flip), 0.756).
