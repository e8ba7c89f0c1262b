% The expectations for the exercise umbrella.

expect(eu(skip), 70).
expect(eu(take), 80).
expect(eu(skip | rain), 0).
expect(best_plan(1), 80).
