% The expectations for the exercise bucket.

expect(prob(full after fill), 1).
expect(prob(full after fill ; walk), 0.8).
expect(prob(full after fill ; walk ; whistle), 0.64).
expect(prob(full after fill ; tip), 0).
expect(prob(full after fill ; walk ; fill), 1).
expect(prob(full after walk), 0).
