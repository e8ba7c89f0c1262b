% The expectations for the exercise ladder.

expect(prob(rung(2) after leap), 0.7).
expect(prob(rung(3) after leap ; leap), 0.49).
expect(prob(rung(0) after step ; leap), 0.3).

% Leap until it works, and then step until that works.
expect(best_plan, 20 - 1 / 0.7 - 1 / 0.6).
