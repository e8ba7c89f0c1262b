% A solution to the exercise lawn.

random([cloudy : 0.5, sunny : 0.5]).

% One choice for each row of the table, and a rule that says when it applies.
random([rains_if(cloudy) : 0.8, dry_if(cloudy) : 0.2]).
random([rains_if(sunny) : 0.2, dry_if(sunny) : 0.8]).
rain <- cloudy & rains_if(cloudy).
rain <- sunny & rains_if(sunny).

random([runs_if(cloudy) : 0.1, rests_if(cloudy) : 0.9]).
random([runs_if(sunny) : 0.5, rests_if(sunny) : 0.5]).
sprinkler <- cloudy & runs_if(cloudy).
sprinkler <- sunny & runs_if(sunny).

random([soaks(both) : 0.99, dries(both) : 0.01]).
random([soaks(one) : 0.9, dries(one) : 0.1]).
wet <- rain & sprinkler & soaks(both).
wet <- rain & ~sprinkler & soaks(one).
wet <- ~rain & sprinkler & soaks(one).
