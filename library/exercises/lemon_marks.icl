% The expectations for the exercise lemon.

expect(prob(called_bad | lemon), 0.8).
expect(prob(called_bad | sound), 0.1).
expect(voi(called_bad, 1), 157).
expect(eu(inspect ; if ~bad_report then buy endIf), 167).
expect(best_plan(2), 167).
