% The expectations for the exercise lawn.

expect(prob(sprinkler), 0.3).
expect(prob(wet | rain & sprinkler), 0.99).
expect(prob(wet | ~rain & ~sprinkler), 0).
expect(prob(wet), 0.6471).
expect(prob(rain | wet), 0.4581 / 0.6471).
