% Worlds: a Bayesian network for a wet lawn.
%
% It is cloudy half the time. Rain has probability 0.8 when it is cloudy and
% 0.2 when it is not. The sprinkler runs with probability 0.1 when it is cloudy
% and 0.5 when it is not. The lawn is wet with probability 0.99 after both, 0.9
% after just one, and never after neither. Define sprinkler and wet.
%
% To mark your copy: icl --batch lawn.icl lawn_marks

random([cloudy : 0.5, sunny : 0.5]).

% One choice for each row of the table, and a rule that says when it applies.
random([rains_if(cloudy) : 0.8, dry_if(cloudy) : 0.2]).
random([rains_if(sunny) : 0.2, dry_if(sunny) : 0.8]).
rain <- cloudy & rains_if(cloudy).
rain <- sunny & rains_if(sunny).

% Add the choices and the rules for sprinkler and for wet.
