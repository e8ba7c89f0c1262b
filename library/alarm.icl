% A Bayesian network: a burglar alarm that earthquakes also set off.
% Try: ?- prob(burglary | calls(john) & calls(mary)).
%
% The network is Pearl's, with the figures from Russell and Norvig's textbook.
%
% More to try:
%   ?- prob(alarm).
%   ?- prob(burglary | alarm & earthquake).     the earthquake explains it away
%   ?- observe(calls(john)).

% A node with no parents is a choice.
random([burglary : 0.001, no_burglary : 0.999]).
random([earthquake : 0.002, no_earthquake : 0.998]).

% A node with parents has a choice for each row of its table, and a rule that
% says when the row applies.
random([rings_on(both) : 0.95, silent_on(both) : 0.05]).
random([rings_on(burglary) : 0.94, silent_on(burglary) : 0.06]).
random([rings_on(earthquake) : 0.29, silent_on(earthquake) : 0.71]).
random([rings_on(neither) : 0.001, silent_on(neither) : 0.999]).

alarm <- burglary & earthquake & rings_on(both).
alarm <- burglary & ~earthquake & rings_on(burglary).
alarm <- ~burglary & earthquake & rings_on(earthquake).
alarm <- ~burglary & ~earthquake & rings_on(neither).

random([hears(john) : 0.9, misses(john) : 0.1]).
random([hears(mary) : 0.7, misses(mary) : 0.3]).
random([imagines(john) : 0.05, rests(john) : 0.95]).
random([imagines(mary) : 0.01, rests(mary) : 0.99]).

calls(Neighbour) <- alarm & hears(Neighbour).
calls(Neighbour) <- ~alarm & imagines(Neighbour).
